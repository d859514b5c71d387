continue = Continuer
cancel = Annuler
save = Enregistrer
or = ou
back-to-sign-in = Retour à la connexion
back-to-account = Retour à votre compte
copy = Copier
copied = Copié
name = Nom
email = Adresse e-mail
password = Mot de passe
new-password = Nouveau mot de passe
password-hint = Au moins { $n } caractères.

sign-in = Se connecter
sign-out = Déconnexion
stay-signed-in = Rester connecté
forgot-password = Mot de passe oublié ?
use-passkey = Utiliser une clé d’accès
continue-with = Continuer avec { $provider }
email-me-link = Recevoir un lien par e-mail
email-me-code = Recevoir un code par e-mail
new-here = Pas encore de compte ?
sign-up-title = Créer un compte
sign-up-button = Créer le compte
have-account = Vous avez déjà un compte ?
is-your-account = Est-ce votre compte ?
resend-confirmation = Renvoyer le lien de confirmation
signed-out-meanwhile = Votre session a pris fin. Connectez-vous pour continuer.
sign-up-sent = Nous vous avons envoyé un lien pour finaliser la création de votre compte.
passkey-offer-title = Connectez-vous plus vite la prochaine fois
passkey-offer-text = Avec une clé d’accès, vous vous connectez avec votre empreinte digitale, votre visage ou le verrouillage de l’écran, sans saisir de mot de passe.
not-now = Pas maintenant

two-factor-title = Encore une étape
authenticator-code = Code de votre application d’authentification
two-factor-hint = Téléphone perdu ? Saisissez un code de récupération.
trust-browser =
    { $count ->
        [one] Faire confiance à ce navigateur pendant { $count } jour
        [many] Faire confiance à ce navigateur pendant { $count } jours
       *[other] Faire confiance à ce navigateur pendant { $count } jours
    }
verify = Valider
reauthenticate-title = Confirmez votre identité
reauthenticate-as = Pour continuer, reconnectez-vous en tant que
reauthenticate-then = Nous appliquerons ensuite la modification demandée.
confirm = Confirmer
confirm-with-code = Confirmer avec le code
sign-in-another-way = Se connecter autrement
set-up-factor-first = Configurer d’abord la validation en deux étapes ou une clé d’accès

reset-password = Réinitialiser votre mot de passe
reset-password-ask = Saisissez votre adresse e-mail et nous vous enverrons un lien pour choisir un nouveau mot de passe.
send-link = Envoyer le lien
send-link-again = Renvoyer le lien
send-new-link = Envoyer un nouveau lien
check-inbox = Consultez votre boîte de réception
link-sent-if-known = Si un lien peut être envoyé à cette adresse, il est en route.
choose-new-password = Choisir un nouveau mot de passe
set-password = Définir le mot de passe
password-set-title = Votre mot de passe est défini
password-set-text = Tous vos appareils ont été déconnectés. Connectez-vous avec votre nouveau mot de passe.
confirm-email = Confirmez votre adresse e-mail
confirm-address = Confirmer l’adresse
email-confirmed-title = Votre adresse est confirmée
email-confirmed-text = Merci. Vous pouvez accéder à votre compte.
email-confirmed-no-password = Vous n’avez pas de mot de passe. Si nous avons dû le supprimer, un lien pour en choisir un autre se trouve dans votre boîte de réception.
undo-title = Récupérez votre compte
undo-text = Cette action rétablit votre ancienne adresse e-mail et déconnecte tout le monde. Elle supprime votre mot de passe, ainsi que toute méthode de connexion ajoutée lors de la modification ou par la suite.
undo-button = Annuler la modification
undone-title = Votre adresse e-mail est rétablie
undone-text = Consultez votre boîte de réception pour connaître la prochaine étape.
unlock-title = Réessayez de vous connecter
unlock-text = Après de nombreuses tentatives infructueuses, la connexion à votre compte est ralentie.
unlock-button = Réessayer
unlocked-title = Vous pouvez réessayer
unlocked-text = Connectez-vous depuis cet appareil.
magic-link-title = Se connecter avec un lien
magic-link-finish = Terminer la connexion
magic-link-as = Vous allez vous connecter en tant que
email-code-title = Se connecter avec un code
send-code = Envoyer le code
send-new-code = Envoyer un nouveau code
new-code-sent = Nous avons envoyé un nouveau code. Seul le plus récent fonctionne.
enter-code = Saisissez votre code
code-sent-if-known = Si un code peut être envoyé à cette adresse, il est en route :
six-digit-code = Code à six chiffres
dead-link-title = Ce lien ne fonctionne plus
dead-link-text = Un lien ne fonctionne qu’une fois, et tout nouveau lien remplace le précédent. Si vous l’avez déjà utilisé, vous n’avez plus rien à faire.
failed-title = Cela n’a pas fonctionné

your-account = Votre compte
profile = Profil
security = Sécurité
devices = Appareils
not-set = Non renseigné
change-name = Modifier le nom
name-saved = Votre nom a été enregistré.
confirmed = Confirmée
not-confirmed = Non confirmée
confirm-email-hint = Ouvrez le lien que nous vous avons envoyé pour confirmer votre adresse e-mail.
new-email = Nouvelle adresse e-mail
change-email = Modifier l’adresse
link-sent = Un lien est en route. Ouvrez-le pour terminer.
on = Activé
off = Désactivé
current-password = Mot de passe actuel
change-password = Modifier le mot de passe
password-changed = Votre mot de passe a été modifié et vos autres appareils ont été déconnectés.
no-password = Vous n’avez pas de mot de passe.
first-password = Recevoir un lien pour le définir
can-change-now = Merci. Vous pouvez maintenant effectuer la modification.
delete-account = Supprimer le compte
delete-warning = Cette action est irréversible.
delete-confirm = Saisissez votre adresse e-mail pour confirmer
delete-button = Supprimer mon compte
deleted-title = Votre compte a été supprimé
deleted-text = Toutes les données que nous conservions pour vous connecter ont été supprimées.

totp = Validation en deux étapes
totp-text = Un code de votre application d’authentification vous est demandé à la connexion.
totp-set-up = Configurer
totp-title = Ajouter une application d’authentification
totp-scan = Scannez le code QR avec votre application d’authentification ou saisissez-y la clé.
qr-code = Code QR
totp-turn-on = Activer
totp-restart = Reprendre avec une autre clé
totp-is-on = La validation en deux étapes est activée.
totp-turn-off = Désactiver
totp-off-question = Désactiver la validation en deux étapes ?
totp-off-consequence = Aucun code ne vous sera plus demandé. Vos autres appareils seront déconnectés.
totp-is-off = La validation en deux étapes est désactivée.
recovery-codes = Codes de récupération
recovery-codes-left =
    { $count ->
        [one] Il reste { $count } code.
        [many] Il reste { $count } codes.
       *[other] Il reste { $count } codes.
    }
recovery-codes-new = Générer de nouveaux codes
recovery-codes-question = Remplacer vos codes de récupération ?
recovery-codes-consequence = Les anciens codes ne fonctionneront plus. Vos autres appareils seront déconnectés.
recovery-codes-title = Enregistrez vos codes de récupération
recovery-codes-text = Chaque code vous permet de vous connecter une fois si vous perdez votre téléphone. Ils ne seront plus affichés.
recovery-codes-saved = Je les ai enregistrés
download = Télécharger
print = Imprimer

passkeys = Clés d’accès
passkeys-text = Connectez-vous avec votre empreinte digitale, votre visage ou le verrouillage de l’écran.
passkey-add = Ajouter une clé d’accès
passkey-added = Votre clé d’accès a été ajoutée.
passkey-unnamed = Clé d’accès sans nom
passkey-name = Nom de la clé d’accès
rename = Renommer
passkey-renamed = La clé d’accès a été renommée.
remove = Supprimer
passkey-remove-question = Supprimer cette clé d’accès ?
remove-consequence = Vous ne pourrez plus l’utiliser pour vous connecter. Vos autres appareils seront déconnectés.
removed = La méthode de connexion a été supprimée.
last-used = Dernière utilisation { $when }
not-used = Pas encore utilisée
providers = Fournisseurs associés
link = Associer
unlink = Dissocier
linked = Associé { $when }
not-linked = Non associé
unlink-question = Dissocier ce fournisseur ?
confirm-email-first = Confirmez d’abord votre adresse e-mail.

device-name = { $browser } sur { $system }
unknown-browser = Navigateur inconnu
device-of-administrator = Un administrateur
this-device = Cet appareil
signed-in = Connecté { $when }
sign-out-question = Déconnecter cet appareil ?
sign-out-consequence = La personne qui l’utilise devra se reconnecter.
device-signed-out = L’appareil a été déconnecté.
more-devices = Des appareils plus anciens sont aussi connectés.
sign-out-others = Déconnecter les autres appareils
sign-out-others-question = Déconnecter tous les autres appareils ?
sign-out-others-consequence = Cet appareil restera connecté.
others-signed-out = Vos autres appareils ont été déconnectés.
trusted-browsers = Navigateurs de confiance
trusted-browsers-text = Aucun code ne vous est demandé à la connexion sur ces navigateurs.
expires = Expire { $when }
distrust = Ne plus faire confiance
distrust-question = Ne plus faire confiance à ce navigateur ?
distrust-consequence = Un code y sera demandé à la prochaine connexion.
distrusted = Ce navigateur n’est plus un navigateur de confiance.

just-now = à l’instant
minutes-ago =
    { $count ->
        [one] il y a { $count } minute
        [many] il y a { $count } minutes
       *[other] il y a { $count } minutes
    }
hours-ago =
    { $count ->
        [one] il y a { $count } heure
        [many] il y a { $count } heures
       *[other] il y a { $count } heures
    }
days-ago =
    { $count ->
        [one] il y a { $count } jour
        [many] il y a { $count } jours
       *[other] il y a { $count } jours
    }
months-ago =
    { $count ->
        [one] il y a { $count } mois
        [many] il y a { $count } mois
       *[other] il y a { $count } mois
    }
in-minutes =
    { $count ->
        [one] dans { $count } minute
        [many] dans { $count } minutes
       *[other] dans { $count } minutes
    }
in-hours =
    { $count ->
        [one] dans { $count } heure
        [many] dans { $count } heures
       *[other] dans { $count } heures
    }
in-days =
    { $count ->
        [one] dans { $count } jour
        [many] dans { $count } jours
       *[other] dans { $count } jours
    }
in-months =
    { $count ->
        [one] dans { $count } mois
        [many] dans { $count } mois
       *[other] dans { $count } mois
    }
