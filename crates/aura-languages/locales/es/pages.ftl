continue = Continuar
cancel = Cancelar
save = Guardar
or = o
back-to-sign-in = Volver al inicio de sesión
back-to-account = Volver a tu cuenta
copy = Copiar
copied = Copiado
name = Nombre
email = Correo electrónico
password = Contraseña
new-password = Nueva contraseña
password-hint = Al menos { $n } caracteres.

sign-in = Iniciar sesión
sign-out = Cerrar sesión
stay-signed-in = Mantener la sesión iniciada
forgot-password = ¿Olvidaste tu contraseña?
use-passkey = Usar una llave de acceso
continue-with = Continuar con { $provider }
email-me-link = Recibir enlace por correo
email-me-code = Recibir código por correo
new-here = ¿No tienes cuenta?
sign-up-title = Crear una cuenta
sign-up-button = Crear cuenta
have-account = ¿Ya tienes cuenta?
is-your-account = ¿Es tu cuenta?
resend-confirmation = Reenviar el enlace de confirmación
signed-out-meanwhile = Se cerró tu sesión. Inicia sesión para continuar.
sign-up-sent = Te enviamos un enlace para terminar de configurar tu cuenta.
passkey-offer-title = Inicia sesión más rápido la próxima vez
passkey-offer-text = Con una llave de acceso, inicias sesión con tu huella, tu rostro o el bloqueo de pantalla, sin escribir ninguna contraseña.
not-now = Ahora no

two-factor-title = Un paso más
authenticator-code = Código de tu app de autenticación
two-factor-hint = ¿Perdiste tu teléfono? Escribe un código de recuperación.
trust-browser =
    { $count ->
        [one] Confiar en este navegador durante { $count } día
        [many] Confiar en este navegador durante { $count } días
       *[other] Confiar en este navegador durante { $count } días
    }
verify = Verificar
reauthenticate-title = Confirma que eres tú
reauthenticate-as = Para continuar, vuelve a iniciar sesión como
reauthenticate-then = Después completaremos el cambio que solicitaste.
confirm = Confirmar
confirm-with-code = Confirmar con código
sign-in-another-way = Iniciar sesión de otra forma
set-up-factor-first = Configura antes la verificación en dos pasos o una llave de acceso

reset-password = Restablece tu contraseña
reset-password-ask = Escribe tu dirección de correo y te enviaremos un enlace para elegir una nueva contraseña.
send-link = Enviar enlace
send-link-again = Reenviar enlace
send-new-link = Enviar un nuevo enlace
check-inbox = Revisa tu bandeja de entrada
link-sent-if-known = Si corresponde enviar un enlace a esa dirección, ya está en camino.
choose-new-password = Elige una nueva contraseña
set-password = Guardar contraseña
password-set-title = Se guardó tu contraseña
password-set-text = Se cerraron todas tus sesiones. Inicia sesión con tu nueva contraseña.
confirm-email = Confirma tu dirección de correo
confirm-address = Confirmar dirección
email-confirmed-title = Tu dirección está confirmada
email-confirmed-text = Gracias. Ya puedes ir a tu cuenta.
email-confirmed-no-password = No tienes contraseña. Si tuvimos que eliminarla, encontrarás un enlace para elegir otra en tu bandeja de entrada.
undo-title = Recupera tu cuenta
undo-text = Esto restaura tu dirección de correo anterior y cierra todas las sesiones. También elimina tu contraseña y cualquier método de inicio de sesión que se haya añadido con el cambio o después.
undo-button = Deshacer el cambio
undone-title = Se restauró tu dirección de correo
undone-text = Revisa tu bandeja de entrada para ver el siguiente paso.
unlock-title = Vuelve a intentar iniciar sesión
unlock-text = Tras muchos intentos fallidos, se ha ralentizado el inicio de sesión en tu cuenta.
unlock-button = Volver a intentarlo
unlocked-title = Ya puedes volver a intentarlo
unlocked-text = Inicia sesión desde este dispositivo.
magic-link-title = Inicia sesión con un enlace
magic-link-finish = Completar el inicio de sesión
magic-link-as = Iniciarás sesión como
email-code-title = Inicia sesión con un código
send-code = Enviar código
send-new-code = Enviar un nuevo código
new-code-sent = Hemos enviado un código nuevo. Solo funciona el más reciente.
enter-code = Escribe tu código
code-sent-if-known = Si corresponde enviar un código a esta dirección, ya está en camino:
six-digit-code = Código de seis dígitos
dead-link-title = Este enlace ya no funciona
dead-link-text = Cada enlace funciona una sola vez, y uno más reciente reemplaza al anterior. Si ya lo usaste, no tienes que hacer nada más.
failed-title = Algo salió mal

your-account = Tu cuenta
profile = Perfil
security = Seguridad
devices = Dispositivos
not-set = Sin especificar
change-name = Cambiar nombre
name-saved = Se guardó tu nombre.
confirmed = Confirmado
not-confirmed = Sin confirmar
confirm-email-hint = Abre el enlace que te enviamos para confirmar tu dirección de correo.
new-email = Nuevo correo electrónico
change-email = Cambiar correo
link-sent = Te enviamos un enlace. Ábrelo para terminar.
on = Activado
off = Desactivado
current-password = Contraseña actual
change-password = Cambiar contraseña
password-changed = Se cambió tu contraseña y se cerró la sesión en tus otros dispositivos.
no-password = No tienes contraseña.
first-password = Recibir enlace para crearla
can-change-now = Gracias. Ya puedes hacer el cambio.
delete-account = Eliminar cuenta
delete-warning = Esta acción no se puede deshacer.
delete-confirm = Escribe tu correo para confirmar
delete-button = Eliminar mi cuenta
deleted-title = Se eliminó tu cuenta
deleted-text = Se eliminaron todos los datos que guardábamos para tu inicio de sesión.

totp = Verificación en dos pasos
totp-text = Te pide un código de tu app de autenticación al iniciar sesión.
totp-set-up = Configurar
totp-title = Añade una app de autenticación
totp-scan = Escanea el código QR con tu app de autenticación o escribe la clave en ella.
qr-code = Código QR
totp-turn-on = Activar
totp-restart = Reiniciar con una nueva clave
totp-is-on = La verificación en dos pasos está activada.
totp-turn-off = Desactivar
totp-off-question = ¿Desactivar la verificación en dos pasos?
totp-off-consequence = Ya no se te pedirá un código. Se cerrará la sesión en tus otros dispositivos.
totp-is-off = La verificación en dos pasos está desactivada.
recovery-codes = Códigos de recuperación
recovery-codes-left =
    { $count ->
        [one] Queda { $count } código.
        [many] Quedan { $count } códigos.
       *[other] Quedan { $count } códigos.
    }
recovery-codes-new = Generar nuevos códigos
recovery-codes-question = ¿Reemplazar tus códigos de recuperación?
recovery-codes-consequence = Los códigos anteriores dejarán de funcionar. Se cerrará la sesión en tus otros dispositivos.
recovery-codes-title = Guarda tus códigos de recuperación
recovery-codes-text = Cada código te permite iniciar sesión una vez si pierdes tu teléfono. No se volverán a mostrar.
recovery-codes-saved = Ya los guardé
download = Descargar
print = Imprimir

passkeys = Llaves de acceso
passkeys-text = Inicia sesión con tu huella, tu rostro o el bloqueo de pantalla.
passkey-add = Añadir llave de acceso
passkey-added = Se añadió tu llave de acceso.
passkey-unnamed = Llave de acceso sin nombre
passkey-name = Nombre de la llave de acceso
rename = Renombrar
passkey-renamed = Se cambió el nombre de la llave de acceso.
remove = Eliminar
passkey-remove-question = ¿Eliminar esta llave de acceso?
remove-consequence = Ya no te servirá para iniciar sesión. Se cerrará la sesión en tus otros dispositivos.
removed = Se eliminó el método de inicio de sesión.
last-used = Último uso: { $when }
not-used = Aún no se ha usado
providers = Proveedores vinculados
link = Vincular
unlink = Desvincular
linked = Vinculado { $when }
not-linked = Sin vincular
unlink-question = ¿Desvincular este proveedor?
confirm-email-first = Primero confirma tu correo.

device-name = { $browser } en { $system }
unknown-browser = Navegador desconocido
device-of-administrator = Un administrador
this-device = Este dispositivo
signed-in = Sesión iniciada { $when }
sign-out-question = ¿Cerrar sesión en este dispositivo?
sign-out-consequence = Quien lo use tendrá que volver a iniciar sesión.
device-signed-out = Se cerró la sesión en ese dispositivo.
more-devices = También hay sesiones más antiguas en otros dispositivos.
sign-out-others = Cerrar las demás sesiones
sign-out-others-question = ¿Cerrar sesión en todos los demás dispositivos?
sign-out-others-consequence = Tu sesión seguirá iniciada en este dispositivo.
others-signed-out = Se cerró la sesión en tus otros dispositivos.
trusted-browsers = Navegadores de confianza
trusted-browsers-text = En estos navegadores no se te pide un código al iniciar sesión.
expires = Caduca { $when }
distrust = Dejar de confiar
distrust-question = ¿Dejar de confiar en este navegador?
distrust-consequence = Se pedirá un código la próxima vez que se inicie sesión en él.
distrusted = Ese navegador ya no es de confianza.

just-now = ahora mismo
minutes-ago =
    { $count ->
        [one] hace { $count } minuto
        [many] hace { $count } minutos
       *[other] hace { $count } minutos
    }
hours-ago =
    { $count ->
        [one] hace { $count } hora
        [many] hace { $count } horas
       *[other] hace { $count } horas
    }
days-ago =
    { $count ->
        [one] hace { $count } día
        [many] hace { $count } días
       *[other] hace { $count } días
    }
months-ago =
    { $count ->
        [one] hace { $count } mes
        [many] hace { $count } meses
       *[other] hace { $count } meses
    }
in-minutes =
    { $count ->
        [one] en { $count } minuto
        [many] en { $count } minutos
       *[other] en { $count } minutos
    }
in-hours =
    { $count ->
        [one] en { $count } hora
        [many] en { $count } horas
       *[other] en { $count } horas
    }
in-days =
    { $count ->
        [one] en { $count } día
        [many] en { $count } días
       *[other] en { $count } días
    }
in-months =
    { $count ->
        [one] en { $count } mes
        [many] en { $count } meses
       *[other] en { $count } meses
    }
