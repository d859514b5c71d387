continue = Weiter
cancel = Abbrechen
save = Speichern
or = oder
back-to-sign-in = Zurück zur Anmeldung
back-to-account = Zurück zu Ihrem Konto
copy = Kopieren
copied = Kopiert
name = Name
email = E-Mail-Adresse
password = Passwort
new-password = Neues Passwort
password-hint = Mindestens { $n } Zeichen.

sign-in = Anmelden
sign-out = Abmelden
stay-signed-in = Angemeldet bleiben
forgot-password = Passwort vergessen?
use-passkey = Passkey verwenden
continue-with = Weiter mit { $provider }
email-me-link = Link per E-Mail erhalten
email-me-code = Code per E-Mail erhalten
new-here = Neu hier?
sign-up-title = Konto erstellen
sign-up-button = Konto erstellen
have-account = Sie haben schon ein Konto?
is-your-account = Ist das Ihr Konto?
resend-confirmation = Bestätigungslink erneut senden
signed-out-meanwhile = Sie wurden abgemeldet. Melden Sie sich an, um fortzufahren.
sign-up-sent = Wir haben Ihnen einen Link gesendet, mit dem Sie die Einrichtung Ihres Kontos abschließen.
passkey-offer-title = Nächstes Mal schneller anmelden
passkey-offer-text = Mit einem Passkey melden Sie sich per Fingerabdruck, Gesichtserkennung oder Displaysperre an, ohne ein Passwort einzugeben.
not-now = Jetzt nicht

two-factor-title = Nur noch ein Schritt
authenticator-code = Code aus Ihrer Authenticator-App
two-factor-hint = Smartphone verloren? Geben Sie einen Wiederherstellungscode ein.
trust-browser =
    { $count ->
        [one] Diesem Browser { $count } Tag lang vertrauen
       *[other] Diesem Browser { $count } Tage lang vertrauen
    }
verify = Bestätigen
reauthenticate-title = Bestätigen Sie Ihre Identität
reauthenticate-as = Um fortzufahren, melden Sie sich erneut an als
reauthenticate-then = Danach schließen wir die gewünschte Änderung ab.
confirm = Bestätigen
confirm-with-code = Mit Code bestätigen
sign-in-another-way = Auf andere Weise anmelden
set-up-factor-first = Zuerst Bestätigung in zwei Schritten oder Passkey einrichten

reset-password = Passwort zurücksetzen
reset-password-ask = Geben Sie Ihre E-Mail-Adresse ein. Wir senden Ihnen einen Link, mit dem Sie ein neues Passwort wählen können.
send-link = Link senden
send-link-again = Link erneut senden
send-new-link = Neuen Link senden
check-inbox = Sehen Sie in Ihrem Posteingang nach
link-sent-if-known = Falls für diese Adresse ein Link gesendet werden kann, ist er unterwegs.
choose-new-password = Neues Passwort wählen
set-password = Passwort speichern
password-set-title = Ihr Passwort wurde gespeichert
password-set-text = Sie wurden überall abgemeldet. Melden Sie sich mit Ihrem neuen Passwort an.
confirm-email = Bestätigen Sie Ihre E-Mail-Adresse
confirm-address = Adresse bestätigen
email-confirmed-title = Ihre Adresse ist bestätigt
email-confirmed-text = Vielen Dank. Sie können jetzt Ihr Konto aufrufen.
email-confirmed-no-password = Sie haben kein Passwort. Falls wir eines entfernen mussten, finden Sie in Ihrem Posteingang einen Link, mit dem Sie ein neues wählen können.
undo-title = Holen Sie sich Ihr Konto zurück
undo-text = Damit wird Ihre frühere E-Mail-Adresse wiederhergestellt und alle werden abgemeldet. Entfernt werden Ihr Passwort sowie alle Anmeldemethoden, die mit der Änderung oder danach hinzugefügt wurden.
undo-button = Änderung rückgängig machen
undone-title = Ihre E-Mail-Adresse wurde wiederhergestellt
undone-text = Wie es weitergeht, erfahren Sie in Ihrem Posteingang.
unlock-title = Anmeldung erneut versuchen
unlock-text = Nach vielen Fehlversuchen wird die Anmeldung bei Ihrem Konto verzögert.
unlock-button = Erneut versuchen
unlocked-title = Sie können es erneut versuchen
unlocked-text = Melden Sie sich auf diesem Gerät an.
magic-link-title = Mit einem Link anmelden
magic-link-finish = Anmeldung abschließen
magic-link-as = Sie werden angemeldet als
email-code-title = Mit einem Code anmelden
send-code = Code senden
send-new-code = Neuen Code senden
new-code-sent = Wir haben einen neuen Code gesendet. Nur der neueste ist gültig.
enter-code = Geben Sie Ihren Code ein
code-sent-if-known = Falls für diese Adresse ein Code gesendet werden kann, ist er unterwegs:
six-digit-code = Sechsstelliger Code
dead-link-title = Dieser Link funktioniert nicht mehr
dead-link-text = Ein Link funktioniert nur einmal und wird durch einen neueren ersetzt. Wenn Sie ihn bereits verwendet haben, müssen Sie nichts weiter tun.
failed-title = Das hat nicht funktioniert

your-account = Ihr Konto
profile = Profil
security = Sicherheit
devices = Geräte
not-set = Nicht angegeben
change-name = Namen ändern
name-saved = Ihr Name wurde gespeichert.
confirmed = Bestätigt
not-confirmed = Nicht bestätigt
confirm-email-hint = Öffnen Sie den Link, den wir Ihnen gesendet haben, um Ihre E-Mail-Adresse zu bestätigen.
new-email = Neue E-Mail-Adresse
change-email = Adresse ändern
link-sent = Ein Link ist unterwegs. Öffnen Sie ihn, um den Vorgang abzuschließen.
on = Aktiviert
off = Deaktiviert
current-password = Aktuelles Passwort
change-password = Passwort ändern
password-changed = Ihr Passwort wurde geändert und Ihre anderen Geräte wurden abgemeldet.
no-password = Sie haben kein Passwort.
first-password = Per E-Mail-Link festlegen
can-change-now = Vielen Dank. Sie können die Änderung jetzt vornehmen.
delete-account = Konto löschen
delete-warning = Dies kann nicht rückgängig gemacht werden.
delete-confirm = Zur Bestätigung Ihre E-Mail-Adresse eingeben
delete-button = Mein Konto löschen
deleted-title = Ihr Konto wurde gelöscht
deleted-text = Alle Daten, die wir für Ihre Anmeldung gespeichert hatten, wurden gelöscht.

totp = Bestätigung in zwei Schritten
totp-text = Bei der Anmeldung wird ein Code aus Ihrer Authenticator-App abgefragt.
totp-set-up = Einrichten
totp-title = Authenticator-App hinzufügen
totp-scan = Scannen Sie den QR-Code mit Ihrer Authenticator-App oder geben Sie dort den Schlüssel ein.
qr-code = QR-Code
totp-turn-on = Aktivieren
totp-restart = Mit neuem Schlüssel beginnen
totp-is-on = Die Bestätigung in zwei Schritten ist aktiviert.
totp-turn-off = Deaktivieren
totp-off-question = Bestätigung in zwei Schritten deaktivieren?
totp-off-consequence = Sie werden nicht mehr nach einem Code gefragt. Ihre anderen Geräte werden abgemeldet.
totp-is-off = Die Bestätigung in zwei Schritten ist deaktiviert.
recovery-codes = Wiederherstellungscodes
recovery-codes-left =
    { $count ->
        [one] Noch { $count } Code übrig.
       *[other] Noch { $count } Codes übrig.
    }
recovery-codes-new = Neue Codes erstellen
recovery-codes-question = Wiederherstellungscodes ersetzen?
recovery-codes-consequence = Die alten Codes funktionieren dann nicht mehr. Ihre anderen Geräte werden abgemeldet.
recovery-codes-title = Speichern Sie Ihre Wiederherstellungs­codes
recovery-codes-text = Mit jedem Code können Sie sich einmal anmelden, falls Sie Ihr Smartphone verlieren. Die Codes werden nicht noch einmal angezeigt.
recovery-codes-saved = Ich habe sie gespeichert
download = Herunterladen
print = Drucken

passkeys = Passkeys
passkeys-text = Melden Sie sich per Fingerabdruck, Gesichtserkennung oder Displaysperre an.
passkey-add = Passkey hinzufügen
passkey-added = Ihr Passkey wurde hinzugefügt.
passkey-unnamed = Unbenannter Passkey
passkey-name = Name des Passkeys
rename = Umbenennen
passkey-renamed = Der Passkey wurde umbenannt.
remove = Entfernen
passkey-remove-question = Diesen Passkey entfernen?
remove-consequence = Sie können sich damit nicht mehr anmelden. Ihre anderen Geräte werden abgemeldet.
removed = Die Anmeldemethode wurde entfernt.
last-used = Zuletzt { $when } verwendet
not-used = Noch nicht verwendet
providers = Verknüpfte Anbieter
link = Verknüpfen
unlink = Trennen
linked = Wurde { $when } verknüpft
not-linked = Nicht verknüpft
unlink-question = Diesen Anbieter trennen?
confirm-email-first = Bestätigen Sie zuerst Ihre E-Mail-Adresse.

device-name = { $browser } unter { $system }
unknown-browser = Unbekannter Browser
device-of-administrator = Ein Administrator
this-device = Dieses Gerät
signed-in = Angemeldet: { $when }
sign-out-question = Dieses Gerät abmelden?
sign-out-consequence = Wer es verwendet, muss sich erneut anmelden.
device-signed-out = Das Gerät wurde abgemeldet.
more-devices = Weitere, ältere Geräte sind ebenfalls angemeldet.
sign-out-others = Alle anderen Geräte abmelden
sign-out-others-question = Alle anderen Geräte abmelden?
sign-out-others-consequence = Auf diesem Gerät bleiben Sie angemeldet.
others-signed-out = Ihre anderen Geräte wurden abgemeldet.
trusted-browsers = Vertrauenswürdige Browser
trusted-browsers-text = In diesen Browsern wird bei der Anmeldung kein Code abgefragt.
expires = Läuft { $when } ab
distrust = Nicht mehr vertrauen
distrust-question = Diesem Browser nicht mehr vertrauen?
distrust-consequence = Bei der nächsten Anmeldung wird dort ein Code abgefragt.
distrusted = Der Browser gilt nicht mehr als vertrauenswürdig.

just-now = gerade eben
minutes-ago =
    { $count ->
        [one] vor { $count } Minute
       *[other] vor { $count } Minuten
    }
hours-ago =
    { $count ->
        [one] vor { $count } Stunde
       *[other] vor { $count } Stunden
    }
days-ago =
    { $count ->
        [one] vor { $count } Tag
       *[other] vor { $count } Tagen
    }
months-ago =
    { $count ->
        [one] vor { $count } Monat
       *[other] vor { $count } Monaten
    }
in-minutes =
    { $count ->
        [one] in { $count } Minute
       *[other] in { $count } Minuten
    }
in-hours =
    { $count ->
        [one] in { $count } Stunde
       *[other] in { $count } Stunden
    }
in-days =
    { $count ->
        [one] in { $count } Tag
       *[other] in { $count } Tagen
    }
in-months =
    { $count ->
        [one] in { $count } Monat
       *[other] in { $count } Monaten
    }
