oauth-server-scope-openid = Savoir qui vous êtes
oauth-server-scope-profile = Voir votre nom et votre photo
oauth-server-scope-email = Voir votre adresse e-mail
oauth-server-scope-offline = Garder son accès après votre déconnexion

oauth-server-consent-title = Autoriser cette application ?
oauth-server-unverified = Non vérifiée
oauth-server-resource = Elle utilisera
oauth-server-scopes = Elle pourra :
oauth-server-warning = Cette application s'est enregistrée elle-même et a choisi son nom. Ne l'autorisez que si vous lui faites confiance.
oauth-server-destination = Vous serez redirigé vers :
oauth-server-local-destination = Vous serez redirigé vers une application de cet appareil :
oauth-server-allow = Autoriser
oauth-server-deny = Refuser
oauth-server-switch = Utiliser un autre compte

oauth-server-device-title = Connecter un appareil
oauth-server-device-code = Le code affiché par votre appareil
oauth-server-device-check = Ne continuez que si vous avez lancé cette demande vous-même et que votre appareil affiche ce code :
oauth-server-device-allowed = Votre appareil est connecté
oauth-server-device-denied = L'appareil n'a pas été connecté
oauth-server-close = Vous pouvez fermer cette page.
oauth-server-sign-out-title = Voulez-vous vous déconnecter ?
oauth-server-signed-out = Vous êtes déconnecté

oauth-server-apps = Applications connectées
oauth-server-no-apps = Aucune application n'a accès à votre compte.
oauth-server-last-allowed = Dernière autorisation { $when }
oauth-server-disconnect = Déconnecter
oauth-server-disconnect-question = Déconnecter cette application ?
oauth-server-disconnect-consequence = Elle perdra l'accès à votre compte.
oauth-server-connected = Une application a été connectée
oauth-server-disconnected = Une application a été déconnectée
oauth-server-reused = Le jeton d'une application a servi deux fois et a été révoqué

oauth-server-clients = Clients
oauth-server-kind = Il s'exécute
oauth-server-confidential = Sur un serveur, avec un secret
oauth-server-public = Dans un navigateur ou une application native
oauth-server-device = Sur un appareil qui affiche un code
oauth-server-redirect-uris = Adresses de redirection, séparées par des espaces
oauth-server-create = Créer un client
oauth-server-credentials = Configurez le client avec ces valeurs
oauth-server-shown-once = Le secret ne sera plus affiché.
oauth-server-new-secret = Nouveau secret
oauth-server-new-secret-question = Remplacer le secret de ce client ?
oauth-server-new-secret-consequence = L'ancien cessera de fonctionner.
oauth-server-delete = Supprimer le client
oauth-server-delete-question = Supprimer ce client ?
oauth-server-delete-consequence = Il perdra l'accès à tous les comptes.
oauth-server-next-page = Page suivante
oauth-server-created = Client créé
oauth-server-changed = Client modifié
oauth-server-deleted = Client supprimé

error-oauth-server-unknown-app = L'application qui vous a envoyé ici n'est pas enregistrée
error-oauth-server-foreign-redirect = L'application a demandé à vous rediriger vers une adresse qu'elle n'a pas enregistrée
error-oauth-server-bad-logout = La demande de l'application n'est pas valide, vous n'y serez donc pas renvoyé
error-oauth-server-too-many-apps = Vous avez trop d'applications connectées ; déconnectez-en une d'abord
error-oauth-server-too-many-clients = Il y a trop de clients ; supprimez-en un d'abord
error-oauth-server-no-app = Application introuvable
error-oauth-server-user-code = Ce code est erroné, déjà utilisé ou expiré
error-oauth-server-name = Doit compter de 1 à 100 caractères, sur une seule ligne
error-oauth-server-redirect-uris = Jusqu'à 10 URI sans fragment : HTTPS, HTTP sur localhost ou le schéma propre à une application

mail-oauth-server-named = L'application « { $name } » a obtenu l'accès à votre compte. Ses autorisations sont : { $scopes }.
mail-oauth-server-unverified = Une application non vérifiée a obtenu l'accès à votre compte. Ses autorisations sont : { $scopes }.
mail-oauth-server-advice = Si ce n'était pas vous, réinitialisez votre mot de passe maintenant. Toutes vos applications seront déconnectées.
