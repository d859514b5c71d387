mail-hello = Bonjour,
mail-hello-name = Bonjour { $name },
mail-copy-link = Si le bouton ne fonctionne pas, copiez ce lien dans votre navigateur :
mail-review-account = Vérifier votre compte
mail-not-you = Si vous n’êtes pas à l’origine de cette demande, vous pouvez ignorer cet e-mail.
mail-take-back = Si ce n’était pas vous, réinitialisez votre mot de passe dès maintenant. Connectez-vous ensuite et supprimez toute clé d’accès et tout fournisseur associé qui ne vous appartiennent pas. Si l’on vous demande un code que vous n’avez jamais configuré, contactez-nous.
mail-contact-us = Si ce n’était pas vous, contactez-nous immédiatement.

mail-valid-seconds =
    { $count ->
        [one] Utilisable une seule fois, dans un délai de { $count } seconde.
        [many] Utilisable une seule fois, dans un délai de { $count } secondes.
       *[other] Utilisable une seule fois, dans un délai de { $count } secondes.
    }
mail-valid-minutes =
    { $count ->
        [one] Utilisable une seule fois, dans un délai de { $count } minute.
        [many] Utilisable une seule fois, dans un délai de { $count } minutes.
       *[other] Utilisable une seule fois, dans un délai de { $count } minutes.
    }
mail-valid-hours =
    { $count ->
        [one] Utilisable une seule fois, dans un délai de { $count } heure.
        [many] Utilisable une seule fois, dans un délai de { $count } heures.
       *[other] Utilisable une seule fois, dans un délai de { $count } heures.
    }
mail-valid-days =
    { $count ->
        [one] Utilisable une seule fois, dans un délai de { $count } jour.
        [many] Utilisable une seule fois, dans un délai de { $count } jours.
       *[other] Utilisable une seule fois, dans un délai de { $count } jours.
    }

mail-verify-text = Confirmez que cette adresse est bien la vôtre pour finaliser la création de votre compte { $app }.
mail-verify-advice = Si vous n’avez pas créé de compte, n’ouvrez pas le lien : quelqu’un d’autre a saisi votre adresse.
mail-new-email-subject = Confirmez votre nouvelle adresse e-mail
mail-new-email-text = Confirmez que vous souhaitez utiliser cette adresse pour votre compte { $app }. D’ici là, ne vous déconnectez pas là où vous en avez fait la demande.
mail-new-email-advice = Si vous n’êtes pas à l’origine de cette demande, n’ouvrez pas le lien : quelqu’un d’autre a saisi votre adresse.
mail-reset-text = Quelqu’un a demandé la réinitialisation du mot de passe de votre compte { $app }.
mail-registered-subject = Vous avez déjà un compte
mail-registered-text = Quelqu’un a essayé de créer un compte { $app } avec cette adresse, qui en a déjà un. Si c’était vous et que vous ne parvenez pas à vous connecter, choisissez un nouveau mot de passe.
mail-link-subject = Votre lien de connexion
mail-link-text = Utilisez ce lien pour vous connecter à { $app }.
mail-code-subject = Votre code de connexion
mail-code-text = Utilisez ce code pour vous connecter à { $app }. Ne le communiquez à personne.
mail-choose-password-advice = Connectez-vous ensuite et supprimez toute clé d’accès et tout fournisseur associé qui ne vous appartiennent pas.

mail-change-asked-subject = Une modification de votre adresse e-mail a été demandée
mail-change-asked-text = Une personne connectée à votre compte { $app } a demandé à en modifier l’adresse e-mail. Rien ne change tant que la nouvelle adresse n’est pas confirmée.
mail-change-asked-text-to = Une personne connectée à votre compte { $app } a demandé à en remplacer l’adresse e-mail par { $email }. Rien ne change tant que la nouvelle adresse n’est pas confirmée.
mail-change-asked-advice = Si ce n’était pas vous, réinitialisez votre mot de passe dès maintenant. Cela annulera la demande.
mail-email-changed-subject = Votre adresse e-mail a été modifiée
mail-email-changed-text = Votre compte { $app } n’utilise plus cette adresse.
mail-email-changed-undo = L’adresse e-mail de votre compte { $app } a été remplacée par { $email }. Si ce n’était pas vous, ouvrez le lien. Il rétablit la présente adresse, déconnecte tout le monde et supprime votre mot de passe, ainsi que toute méthode de connexion ajoutée lors de la modification ou par la suite.
mail-email-changed-button = Ce n’était pas moi
mail-email-changed-advice = Si vous êtes à l’origine de cette modification, n’ouvrez pas le lien.

mail-password-changed-subject = Votre mot de passe a été modifié
mail-password-changed-text = Le mot de passe de votre compte { $app } a été modifié.
mail-methods-subject = Vos méthodes de connexion ont été modifiées
mail-methods-text = Une méthode de connexion de votre compte { $app } a été modifiée.
mail-password-added = Un mot de passe a été ajouté à votre compte { $app }.
mail-password-removed = Le mot de passe de votre compte { $app } a été supprimé.
mail-passkey-added = Une clé d’accès a été ajoutée à votre compte { $app }.
mail-passkey-removed = Une clé d’accès a été supprimée de votre compte { $app }.
mail-totp-added = La validation en deux étapes a été activée sur votre compte { $app }.
mail-totp-removed = La validation en deux étapes a été désactivée sur votre compte { $app }.
mail-provider-added = La connexion avec { $provider } a été ajoutée à votre compte { $app }.
mail-provider-removed = La connexion avec { $provider } a été supprimée de votre compte { $app }.
mail-codes-replaced = Les codes de récupération de votre compte { $app } ont été remplacés.
mail-browser-trusted = Un navigateur de confiance a été ajouté à votre compte { $app }. Aucun code de validation en deux étapes n’y est demandé à la connexion.
mail-change-undone = Cette adresse e-mail a été rétablie sur votre compte { $app } et tout le monde a été déconnecté. Le mot de passe a été supprimé, ainsi que toute méthode de connexion ajoutée lors de la modification ou par la suite.
mail-contested = Cette adresse e-mail est confirmée pour votre compte { $app }. Elle a servi à plusieurs inscriptions et nous ne pouvons pas savoir laquelle était la vôtre. Le mot de passe et toutes les autres méthodes de connexion ont donc été supprimés.
mail-recovered = Nous avons déconnecté tout le monde de votre compte { $app } et supprimé toutes les méthodes de connexion, afin que personne d’autre que vous ne puisse y accéder.
mail-unproven-subject = Les anciennes méthodes de connexion ont été supprimées
mail-unproven-text = Vous venez de prouver que cette adresse vous appartient. Auparavant, n’importe qui aurait pu l’utiliser pour créer un compte { $app }. Tout ce qui avait été configuré jusqu’ici pour se connecter (mot de passe, clés d’accès, fournisseurs associés, validation en deux étapes) a donc été supprimé, et les autres appareils ont été déconnectés.
mail-unproven-advice = Si ces méthodes étaient les vôtres, configurez-les à nouveau. À moins que vous ne veniez de choisir un mot de passe, vous pouvez en définir un en demandant une réinitialisation.

mail-recovery-code-subject = Un code de récupération a été utilisé
mail-recovery-code-text = Un code de récupération de votre compte { $app } a été utilisé. Codes restants : { $count }.
mail-recovery-code-advice = Si ce n’était pas vous, réinitialisez votre mot de passe dès maintenant, puis générez de nouveaux codes de récupération.
mail-guesses-subject = Quelqu’un essaie de se connecter à votre compte
mail-guesses-text = De nombreux mots de passe ou codes incorrects ont été saisis pour votre compte { $app }. Si un message vous signale trop de tentatives, ouvrez ce lien sur l’appareil avec lequel vous vous connectez.
mail-guesses-advice = Si ce n’était pas vous, quelqu’un essaie de les deviner, et nous ralentissons ses tentatives.
mail-totp-guesses-text = De nombreux codes de validation en deux étapes incorrects ont été saisis pour votre compte { $app }. Si un message vous signale trop de tentatives, ouvrez ce lien sur l’appareil avec lequel vous vous connectez.
mail-totp-guesses-advice = Si ce n’était pas vous, quelqu’un détient votre mot de passe ou a accès à l’une de vos sessions. Réinitialisez votre mot de passe dès maintenant.
mail-deleted-subject = Votre compte a été supprimé
mail-deleted-text = Votre compte { $app } a été supprimé par une personne qui y était connectée.
