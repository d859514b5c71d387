oauth-server-scope-openid = Wissen, wer Sie sind
oauth-server-scope-profile = Ihren Namen und Ihr Bild sehen
oauth-server-scope-email = Ihre E-Mail-Adresse sehen
oauth-server-scope-offline = Den Zugriff behalten, nachdem Sie sich abgemeldet haben

oauth-server-consent-title = Diese App zulassen?
oauth-server-unverified = Nicht überprüft
oauth-server-resource = Sie nutzt
oauth-server-scopes = Sie darf dann:
oauth-server-warning = Diese App hat sich selbst registriert und ihren Namen selbst gewählt. Lassen Sie sie nur zu, wenn Sie ihr vertrauen.
oauth-server-destination = Sie werden weitergeleitet zu:
oauth-server-local-destination = Sie werden zu einer App auf diesem Gerät weitergeleitet:
oauth-server-allow = Zulassen
oauth-server-deny = Ablehnen
oauth-server-switch = Anderes Konto verwenden

oauth-server-device-title = Gerät verbinden
oauth-server-device-code = Der Code, den Ihr Gerät anzeigt
oauth-server-device-check = Fahren Sie nur fort, wenn Sie dies selbst gestartet haben und Ihr Gerät diesen Code anzeigt:
oauth-server-device-allowed = Ihr Gerät ist verbunden
oauth-server-device-denied = Das Gerät wurde nicht verbunden
oauth-server-close = Sie können diese Seite schließen.
oauth-server-sign-out-title = Möchten Sie sich abmelden?
oauth-server-signed-out = Sie sind abgemeldet

oauth-server-apps = Verbundene Apps
oauth-server-no-apps = Keine App hat Zugriff auf Ihr Konto.
oauth-server-last-allowed = Zuletzt zugelassen { $when }
oauth-server-disconnect = Trennen
oauth-server-disconnect-question = Diese App trennen?
oauth-server-disconnect-consequence = Sie verliert den Zugriff auf Ihr Konto.
oauth-server-connected = Eine App wurde verbunden
oauth-server-disconnected = Eine App wurde getrennt
oauth-server-reused = Das Token einer App wurde zweimal verwendet und widerrufen

oauth-server-clients = Clients
oauth-server-kind = Er läuft
oauth-server-confidential = Auf einem Server, mit einem Geheimnis
oauth-server-public = In einem Browser oder einer nativen App
oauth-server-device = Auf einem Gerät, das einen Code anzeigt
oauth-server-redirect-uris = Weiterleitungsadressen, durch Leerzeichen getrennt
oauth-server-create = Client erstellen
oauth-server-credentials = Richten Sie den Client hiermit ein
oauth-server-shown-once = Das Geheimnis wird nicht noch einmal angezeigt.
oauth-server-new-secret = Neues Geheimnis
oauth-server-new-secret-question = Das Geheimnis dieses Clients ersetzen?
oauth-server-new-secret-consequence = Das alte funktioniert dann nicht mehr.
oauth-server-delete = Client löschen
oauth-server-delete-question = Diesen Client löschen?
oauth-server-delete-consequence = Er verliert den Zugriff auf alle Konten.
oauth-server-next-page = Nächste Seite
oauth-server-created = Client erstellt
oauth-server-changed = Client geändert
oauth-server-deleted = Client gelöscht

error-oauth-server-unknown-app = Die App, die Sie hierher geschickt hat, ist nicht registriert
error-oauth-server-foreign-redirect = Die App wollte Sie zu einer Adresse weiterleiten, die sie nicht registriert hat
error-oauth-server-bad-logout = Die Anfrage der App ist ungültig, daher werden Sie nicht zu ihr zurückgeleitet
error-oauth-server-too-many-apps = Sie haben zu viele verbundene Apps. Trennen Sie zuerst eine.
error-oauth-server-too-many-clients = Es gibt zu viele Clients. Löschen Sie zuerst einen.
error-oauth-server-no-app = App nicht gefunden
error-oauth-server-user-code = Dieser Code ist falsch, verbraucht oder abgelaufen
error-oauth-server-name = Muss 1 bis 100 Zeichen lang sein und in einer Zeile stehen
error-oauth-server-redirect-uris = Bis zu 10 URIs ohne Fragment: HTTPS, HTTP auf localhost oder das eigene Schema einer App

mail-oauth-server-named = Die App „{ $name }“ hat Zugriff auf Ihr Konto erhalten. Ihre Berechtigungen: { $scopes }.
mail-oauth-server-unverified = Eine nicht überprüfte App hat Zugriff auf Ihr Konto erhalten. Ihre Berechtigungen: { $scopes }.
mail-oauth-server-advice = Falls Sie das nicht waren, setzen Sie jetzt Ihr Passwort zurück. Dadurch werden alle Ihre Apps getrennt.
