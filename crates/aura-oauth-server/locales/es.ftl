oauth-server-scope-openid = Saber quién eres
oauth-server-scope-profile = Ver tu nombre y tu foto
oauth-server-scope-email = Ver tu dirección de correo
oauth-server-scope-offline = Conservar el acceso después de que cierres sesión

oauth-server-consent-title = ¿Permitir esta aplicación?
oauth-server-unverified = Sin verificar
oauth-server-resource = Usará
oauth-server-scopes = Podrá:
oauth-server-warning = Esta aplicación se registró sola y eligió su propio nombre. Permítela solo si confías en ella.
oauth-server-destination = Se te enviará a:
oauth-server-local-destination = Se te enviará a una aplicación de este dispositivo:
oauth-server-allow = Permitir
oauth-server-deny = Denegar
oauth-server-switch = Usar otra cuenta

oauth-server-device-title = Conectar un dispositivo
oauth-server-device-code = El código que muestra tu dispositivo
oauth-server-device-check = Continúa solo si lo iniciaste tú y tu dispositivo muestra este código:
oauth-server-device-allowed = Tu dispositivo está conectado
oauth-server-device-denied = No se conectó el dispositivo
oauth-server-close = Puedes cerrar esta página.
oauth-server-sign-out-title = ¿Quieres cerrar sesión?
oauth-server-signed-out = Has cerrado sesión

oauth-server-apps = Aplicaciones conectadas
oauth-server-no-apps = Ninguna aplicación tiene acceso a tu cuenta.
oauth-server-last-allowed = Permitida por última vez { $when }
oauth-server-disconnect = Desconectar
oauth-server-disconnect-question = ¿Desconectar esta aplicación?
oauth-server-disconnect-consequence = Perderá el acceso a tu cuenta.
oauth-server-connected = Se conectó una aplicación
oauth-server-disconnected = Se desconectó una aplicación
oauth-server-reused = El token de una aplicación se usó dos veces y se revocó

oauth-server-clients = Clientes
oauth-server-kind = Se ejecuta
oauth-server-confidential = En un servidor, con un secreto
oauth-server-public = En un navegador o una aplicación nativa
oauth-server-device = En un dispositivo que muestra un código
oauth-server-redirect-uris = Direcciones de redirección, separadas por espacios
oauth-server-create = Crear un cliente
oauth-server-credentials = Configura el cliente con estos datos
oauth-server-shown-once = El secreto no se volverá a mostrar.
oauth-server-new-secret = Nuevo secreto
oauth-server-new-secret-question = ¿Reemplazar el secreto de este cliente?
oauth-server-new-secret-consequence = El anterior dejará de funcionar.
oauth-server-delete = Eliminar cliente
oauth-server-delete-question = ¿Eliminar este cliente?
oauth-server-delete-consequence = Perderá el acceso a todas las cuentas.
oauth-server-next-page = Página siguiente
oauth-server-created = Cliente creado
oauth-server-changed = Cliente modificado
oauth-server-deleted = Cliente eliminado

error-oauth-server-unknown-app = La aplicación que te envió aquí no está registrada
error-oauth-server-foreign-redirect = La aplicación pidió enviarte a una dirección que no ha registrado
error-oauth-server-bad-logout = La solicitud de la aplicación no es válida, así que no volverás a ella
error-oauth-server-too-many-apps = Tienes demasiadas aplicaciones conectadas; desconecta una primero
error-oauth-server-too-many-clients = Hay demasiados clientes; elimina uno primero
error-oauth-server-no-app = No se encontró la aplicación
error-oauth-server-user-code = Este código es incorrecto, ya se usó o caducó
error-oauth-server-name = Debe tener de 1 a 100 caracteres, en una sola línea
error-oauth-server-redirect-uris = Hasta 10 URI sin fragmento: HTTPS, HTTP en localhost o el esquema propio de una aplicación

mail-oauth-server-named = La aplicación «{ $name }» obtuvo acceso a tu cuenta. Sus permisos son: { $scopes }.
mail-oauth-server-unverified = Una aplicación sin verificar obtuvo acceso a tu cuenta. Sus permisos son: { $scopes }.
mail-oauth-server-advice = Si no fuiste tú, restablece tu contraseña ahora. Así se desconectan todas tus aplicaciones.
