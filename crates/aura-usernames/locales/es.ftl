usernames = Nombre de usuario
usernames-or-email = Correo o nombre de usuario
usernames-title = Tu nombre de usuario
usernames-hint = De 3 a 32 letras o dígitos. Déjalo vacío si no quieres tener uno.
usernames-none = No tienes nombre de usuario.
usernames-choose = Elegir nombre de usuario
usernames-change = Cambiar nombre de usuario
usernames-saved = Se guardó tu nombre de usuario.
usernames-removed = Ya no tienes nombre de usuario.

error-usernames-length = Debe tener entre 3 y 32 caracteres
error-usernames-characters = Solo puede contener letras, dígitos, puntos, guiones y guiones bajos
error-usernames-separator = Los puntos, guiones y guiones bajos deben ir entre letras o dígitos
error-usernames-letter = Debe contener al menos una letra
error-usernames-alphabets = No debe mezclar alfabetos
error-usernames-reserved = Este nombre de usuario está reservado
error-usernames-taken = Este nombre de usuario ya está en uso

mail-usernames-subject = Se cambió tu nombre de usuario
mail-usernames-now = El nombre de usuario de tu cuenta ahora es { $name }.
mail-usernames-changed = Se cambió el nombre de usuario de tu cuenta.
mail-usernames-removed = Se eliminó el nombre de usuario de tu cuenta.
mail-usernames-advice = Si no fuiste tú, restablece tu contraseña ahora. Siempre puedes iniciar sesión con tu dirección de correo.
