mail-hello = Hola:
mail-hello-name = Hola, { $name }:
mail-copy-link = Si el botón no funciona, copia este enlace en tu navegador:
mail-review-account = Revisar tu cuenta
mail-not-you = Si no lo solicitaste, puedes ignorar este correo.
mail-take-back = Si no fuiste tú, restablece tu contraseña ahora. Luego inicia sesión y elimina cualquier llave de acceso o proveedor vinculado que no sea tuyo. Si se te pide un código que nunca configuraste, contáctanos.
mail-contact-us = Si no fuiste tú, contáctanos de inmediato.

mail-valid-seconds =
    { $count ->
        [one] Solo se puede usar una vez y caduca en { $count } segundo.
        [many] Solo se puede usar una vez y caduca en { $count } segundos.
       *[other] Solo se puede usar una vez y caduca en { $count } segundos.
    }
mail-valid-minutes =
    { $count ->
        [one] Solo se puede usar una vez y caduca en { $count } minuto.
        [many] Solo se puede usar una vez y caduca en { $count } minutos.
       *[other] Solo se puede usar una vez y caduca en { $count } minutos.
    }
mail-valid-hours =
    { $count ->
        [one] Solo se puede usar una vez y caduca en { $count } hora.
        [many] Solo se puede usar una vez y caduca en { $count } horas.
       *[other] Solo se puede usar una vez y caduca en { $count } horas.
    }
mail-valid-days =
    { $count ->
        [one] Solo se puede usar una vez y caduca en { $count } día.
        [many] Solo se puede usar una vez y caduca en { $count } días.
       *[other] Solo se puede usar una vez y caduca en { $count } días.
    }

mail-verify-text = Confirma que esta es tu dirección para terminar de configurar tu cuenta de { $app }.
mail-verify-advice = Si no te registraste, no abras el enlace: otra persona escribió tu dirección.
mail-new-email-subject = Confirma tu nueva dirección de correo
mail-new-email-text = Confirma que quieres usar esta dirección en tu cuenta de { $app }. Hasta que lo hagas, mantén la sesión iniciada donde solicitaste el cambio.
mail-new-email-advice = Si no lo solicitaste, no abras el enlace: otra persona escribió tu dirección.
mail-reset-text = Alguien solicitó restablecer la contraseña de tu cuenta de { $app }.
mail-registered-subject = Ya tienes una cuenta
mail-registered-text = Alguien intentó registrarse en { $app } con esta dirección, que ya tiene una cuenta. Si fuiste tú y no puedes iniciar sesión, elige una nueva contraseña.
mail-link-subject = Tu enlace de inicio de sesión
mail-link-text = Usa este enlace para iniciar sesión en { $app }.
mail-code-subject = Tu código de inicio de sesión
mail-code-text = Usa este código para iniciar sesión en { $app }. No lo compartas con nadie.
mail-choose-password-advice = Luego inicia sesión y elimina cualquier llave de acceso o proveedor vinculado que no sea tuyo.

mail-change-asked-subject = Se solicitó cambiar tu dirección de correo
mail-change-asked-text = Alguien con la sesión iniciada en tu cuenta de { $app } solicitó cambiar la dirección de correo de la cuenta. No cambiará nada hasta que se confirme la nueva dirección.
mail-change-asked-text-to = Alguien con la sesión iniciada en tu cuenta de { $app } solicitó cambiar la dirección de correo de la cuenta a { $email }. No cambiará nada hasta que se confirme la nueva dirección.
mail-change-asked-advice = Si no fuiste tú, restablece tu contraseña ahora. Así se cancela la solicitud.
mail-email-changed-subject = Se cambió tu dirección de correo
mail-email-changed-text = Tu cuenta de { $app } ya no usa esta dirección.
mail-email-changed-undo = La dirección de correo de tu cuenta de { $app } se cambió a { $email }. Si no fuiste tú, abre el enlace. Así se restaura la dirección en la que recibes este correo, se cierran todas las sesiones y se eliminan tu contraseña y cualquier método de inicio de sesión que se haya añadido con el cambio o después.
mail-email-changed-button = No fui yo
mail-email-changed-advice = Si hiciste tú el cambio, no abras el enlace.

mail-password-changed-subject = Se cambió tu contraseña
mail-password-changed-text = Se cambió la contraseña de tu cuenta de { $app }.
mail-methods-subject = Se cambiaron tus métodos de inicio de sesión
mail-methods-text = Se cambió un método de inicio de sesión de tu cuenta de { $app }.
mail-password-added = Se añadió una contraseña a tu cuenta de { $app }.
mail-password-removed = Se eliminó la contraseña de tu cuenta de { $app }.
mail-passkey-added = Se añadió una llave de acceso a tu cuenta de { $app }.
mail-passkey-removed = Se eliminó una llave de acceso de tu cuenta de { $app }.
mail-totp-added = Se activó la verificación en dos pasos en tu cuenta de { $app }.
mail-totp-removed = Se desactivó la verificación en dos pasos en tu cuenta de { $app }.
mail-provider-added = Se añadió el inicio de sesión con { $provider } a tu cuenta de { $app }.
mail-provider-removed = Se eliminó el inicio de sesión con { $provider } de tu cuenta de { $app }.
mail-codes-replaced = Se reemplazaron los códigos de recuperación de tu cuenta de { $app }.
mail-browser-trusted = Tu cuenta de { $app } tiene un nuevo navegador de confianza, en el que no se pide el código de verificación en dos pasos al iniciar sesión.
mail-change-undone = Se restauró esta dirección de correo en tu cuenta de { $app } y se cerraron todas las sesiones. Se eliminó la contraseña, así como cualquier método de inicio de sesión añadido con el cambio o después.
mail-contested = Se confirmó esta dirección de correo en tu cuenta de { $app }. Se hizo más de un registro con ella y no podemos saber cuál fue el tuyo, así que se eliminaron la contraseña y todos los demás métodos de inicio de sesión.
mail-recovered = Cerramos todas las sesiones de tu cuenta de { $app } y eliminamos todos los métodos de inicio de sesión para que solo tú puedas entrar.
mail-unproven-subject = Se eliminaron los métodos de inicio de sesión anteriores
mail-unproven-text = Acabas de demostrar que esta dirección es tuya. Antes, cualquiera podría haberse registrado en { $app } con ella, así que se eliminó cualquier contraseña, llave de acceso, proveedor vinculado o verificación en dos pasos que se hubiera configurado hasta ahora, y se cerró la sesión en los demás dispositivos.
mail-unproven-advice = Si esos métodos eran tuyos, vuelve a configurarlos. A menos que acabes de elegir una contraseña, puedes crear una con la opción de restablecerla.

mail-recovery-code-subject = Se usó un código de recuperación
mail-recovery-code-text = Se usó un código de recuperación de tu cuenta de { $app }. Códigos restantes: { $count }.
mail-recovery-code-advice = Si no fuiste tú, restablece tu contraseña ahora y luego genera nuevos códigos de recuperación.
mail-guesses-subject = Alguien está intentando iniciar sesión en tu cuenta
mail-guesses-text = Se escribieron muchas contraseñas o códigos incorrectos para tu cuenta de { $app }. Si ves un aviso de demasiados intentos, abre este enlace en el dispositivo con el que inicias sesión.
mail-guesses-advice = Si no fuiste tú, alguien está intentando adivinarlos y estamos ralentizando sus intentos.
mail-totp-guesses-text = Se escribieron muchos códigos de verificación en dos pasos incorrectos para tu cuenta de { $app }. Si ves un aviso de demasiados intentos, abre este enlace en el dispositivo con el que inicias sesión.
mail-totp-guesses-advice = Si no fuiste tú, alguien tiene tu contraseña o acceso a una de tus sesiones. Restablece tu contraseña ahora.
mail-deleted-subject = Se eliminó tu cuenta
mail-deleted-text = Tu cuenta de { $app } fue eliminada por alguien que tenía la sesión iniciada en ella.
