oauth-server-scope-openid = Know who you are
oauth-server-scope-profile = See your name and picture
oauth-server-scope-email = See your email address
oauth-server-scope-offline = Keep its access after you sign out

oauth-server-consent-title = Allow this app?
oauth-server-unverified = Unverified
oauth-server-resource = It will use
oauth-server-scopes = It will be able to:
oauth-server-warning = This app registered itself and chose its own name. Allow it only if you trust it.
oauth-server-destination = You will be sent to:
oauth-server-local-destination = You will be sent to an app on this device:
oauth-server-allow = Allow
oauth-server-deny = Deny
oauth-server-switch = Use another account

oauth-server-device-title = Connect a device
oauth-server-device-code = The code that your device shows
oauth-server-device-check = Go on only if you started this yourself, and your device shows this code:
oauth-server-device-allowed = Your device is connected
oauth-server-device-denied = The device was not connected
oauth-server-close = You can close this page.
oauth-server-sign-out-title = Do you want to sign out?
oauth-server-signed-out = You are signed out

oauth-server-apps = Connected apps
oauth-server-no-apps = No app has access to your account.
oauth-server-last-allowed = Last allowed { $when }
oauth-server-disconnect = Disconnect
oauth-server-disconnect-question = Disconnect this app?
oauth-server-disconnect-consequence = It will lose its access to your account.
oauth-server-connected = An app was connected
oauth-server-disconnected = An app was disconnected
oauth-server-reused = An app's token was used twice, and revoked

oauth-server-clients = Clients
oauth-server-kind = It runs
oauth-server-confidential = On a server, with a secret
oauth-server-public = In a browser or a native app
oauth-server-device = On a device where users are shown a code
oauth-server-redirect-uris = Redirect addresses, with spaces between them
oauth-server-create = Create a client
oauth-server-credentials = Set the client up with these
oauth-server-shown-once = The secret will not be shown again.
oauth-server-new-secret = New secret
oauth-server-new-secret-question = Replace this client's secret?
oauth-server-new-secret-consequence = The old one will stop working.
oauth-server-delete = Delete client
oauth-server-delete-question = Delete this client?
oauth-server-delete-consequence = It will lose its access to every account.
oauth-server-next-page = Next page
oauth-server-created = Client created
oauth-server-changed = Client changed
oauth-server-deleted = Client deleted

error-oauth-server-unknown-app = The app that sent you here is not registered
error-oauth-server-foreign-redirect = The app asked to send you to an address that it has not registered
error-oauth-server-bad-logout = The app's request is not valid, so you will not be sent back to it
error-oauth-server-too-many-apps = You have too many connected apps; disconnect one first
error-oauth-server-too-many-clients = There are too many clients; delete one first
error-oauth-server-no-app = App not found
error-oauth-server-user-code = This code is wrong, used or expired
error-oauth-server-name = Must be 1 to 100 characters, on one line
error-oauth-server-redirect-uris = Must be up to 10 URIs with no fragment: HTTPS, HTTP on localhost, or an app's own scheme

mail-oauth-server-named = The app "{ $name }" was given access to your account. Its scopes are: { $scopes }.
mail-oauth-server-unverified = An unverified app was given access to your account. Its scopes are: { $scopes }.
mail-oauth-server-advice = If this was not you, reset your password now. That disconnects all of your apps.
