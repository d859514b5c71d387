mail-hello = Guten Tag!
mail-hello-name = Guten Tag, { $name }!
mail-copy-link = Falls die Schaltfläche nicht funktioniert, kopieren Sie diesen Link in Ihren Browser:
mail-review-account = Konto überprüfen
mail-not-you = Falls Sie dies nicht angefordert haben, können Sie diese E-Mail ignorieren.
mail-take-back = Falls Sie das nicht waren, setzen Sie jetzt Ihr Passwort zurück. Melden Sie sich dann an und entfernen Sie alle Passkeys und verknüpften Anbieter, die nicht von Ihnen stammen. Wenn Sie nach einem Code gefragt werden, den Sie nie eingerichtet haben, kontaktieren Sie uns.
mail-contact-us = Falls Sie das nicht waren, kontaktieren Sie uns sofort.

mail-valid-seconds =
    { $count ->
        [one] Nur einmal verwendbar und { $count } Sekunde lang gültig.
       *[other] Nur einmal verwendbar und { $count } Sekunden lang gültig.
    }
mail-valid-minutes =
    { $count ->
        [one] Nur einmal verwendbar und { $count } Minute lang gültig.
       *[other] Nur einmal verwendbar und { $count } Minuten lang gültig.
    }
mail-valid-hours =
    { $count ->
        [one] Nur einmal verwendbar und { $count } Stunde lang gültig.
       *[other] Nur einmal verwendbar und { $count } Stunden lang gültig.
    }
mail-valid-days =
    { $count ->
        [one] Nur einmal verwendbar und { $count } Tag lang gültig.
       *[other] Nur einmal verwendbar und { $count } Tage lang gültig.
    }

mail-verify-text = Bestätigen Sie, dass dies Ihre Adresse ist, um die Einrichtung Ihres Kontos bei { $app } abzuschließen.
mail-verify-advice = Falls Sie sich nicht registriert haben, öffnen Sie den Link nicht: Jemand anderes hat Ihre Adresse eingegeben.
mail-new-email-subject = Bestätigen Sie Ihre neue E-Mail-Adresse
mail-new-email-text = Bestätigen Sie, dass Sie diese Adresse für Ihr Konto bei { $app } verwenden möchten. Bleiben Sie bis dahin dort angemeldet, wo Sie die Änderung angefordert haben.
mail-new-email-advice = Falls Sie dies nicht angefordert haben, öffnen Sie den Link nicht: Jemand anderes hat Ihre Adresse eingegeben.
mail-reset-text = Jemand hat angefordert, das Passwort Ihres Kontos bei { $app } zurückzusetzen.
mail-registered-subject = Sie haben bereits ein Konto
mail-registered-text = Jemand hat versucht, sich mit dieser Adresse bei { $app } zu registrieren. Für sie gibt es aber bereits ein Konto. Falls Sie das waren und sich nicht anmelden können, wählen Sie ein neues Passwort.
mail-link-subject = Ihr Anmeldelink
mail-link-text = Mit diesem Link melden Sie sich bei { $app } an.
mail-code-subject = Ihr Anmeldecode
mail-code-text = Mit diesem Code melden Sie sich bei { $app } an. Geben Sie ihn an niemanden weiter.
mail-choose-password-advice = Melden Sie sich dann an und entfernen Sie alle Passkeys und verknüpften Anbieter, die nicht von Ihnen stammen.

mail-change-asked-subject = Änderung Ihrer E-Mail-Adresse angefordert
mail-change-asked-text = Eine in Ihrem Konto bei { $app } angemeldete Person hat angefordert, die E-Mail-Adresse des Kontos zu ändern. Bis die neue Adresse bestätigt ist, ändert sich nichts.
mail-change-asked-text-to = Eine in Ihrem Konto bei { $app } angemeldete Person hat angefordert, die E-Mail-Adresse des Kontos in { $email } zu ändern. Bis die neue Adresse bestätigt ist, ändert sich nichts.
mail-change-asked-advice = Falls Sie das nicht waren, setzen Sie jetzt Ihr Passwort zurück. Dadurch wird die Anfrage ungültig.
mail-email-changed-subject = Ihre E-Mail-Adresse wurde geändert
mail-email-changed-text = Ihr Konto bei { $app } verwendet diese Adresse nicht mehr.
mail-email-changed-undo = Die E-Mail-Adresse Ihres Kontos bei { $app } wurde in { $email } geändert. Falls Sie das nicht waren, öffnen Sie den Link. Damit wird Ihre bisherige Adresse wiederhergestellt und alle werden abgemeldet. Entfernt werden Ihr Passwort sowie alle Anmeldemethoden, die mit der Änderung oder danach hinzugefügt wurden.
mail-email-changed-button = Das war ich nicht
mail-email-changed-advice = Wenn Sie die Änderung selbst vorgenommen haben, öffnen Sie den Link nicht.

mail-password-changed-subject = Ihr Passwort wurde geändert
mail-password-changed-text = Das Passwort Ihres Kontos bei { $app } wurde geändert.
mail-methods-subject = Ihre Anmeldemethoden wurden geändert
mail-methods-text = In Ihrem Konto bei { $app } wurde eine Anmeldemethode geändert.
mail-password-added = Ihrem Konto bei { $app } wurde ein Passwort hinzugefügt.
mail-password-removed = Das Passwort Ihres Kontos bei { $app } wurde entfernt.
mail-passkey-added = Ihrem Konto bei { $app } wurde ein Passkey hinzugefügt.
mail-passkey-removed = Aus Ihrem Konto bei { $app } wurde ein Passkey entfernt.
mail-totp-added = Für Ihr Konto bei { $app } wurde die Bestätigung in zwei Schritten aktiviert.
mail-totp-removed = Für Ihr Konto bei { $app } wurde die Bestätigung in zwei Schritten deaktiviert.
mail-provider-added = Ihrem Konto bei { $app } wurde die Anmeldung mit { $provider } hinzugefügt.
mail-provider-removed = Aus Ihrem Konto bei { $app } wurde die Anmeldung mit { $provider } entfernt.
mail-codes-replaced = Die Wiederherstellungscodes Ihres Kontos bei { $app } wurden ersetzt.
mail-browser-trusted = Für Ihr Konto bei { $app } gilt jetzt ein Browser als vertrauenswürdig. Dort wird bei der Anmeldung kein Code für die Bestätigung in zwei Schritten abgefragt.
mail-change-undone = Für Ihr Konto bei { $app } wurde diese E-Mail-Adresse wiederhergestellt und alle wurden abgemeldet. Entfernt wurden das Passwort sowie alle Anmeldemethoden, die mit der Änderung oder danach hinzugefügt worden waren.
mail-contested = Diese E-Mail-Adresse ist jetzt für Ihr Konto bei { $app } bestätigt. Mit ihr gab es mehr als eine Registrierung, und wir können nicht feststellen, welche von Ihnen stammt. Daher wurden das Passwort und alle anderen Anmeldemethoden entfernt.
mail-recovered = Wir haben alle von Ihrem Konto bei { $app } abgemeldet und sämtliche Anmeldemethoden entfernt, damit nur Sie Zugang haben.
mail-unproven-subject = Frühere Anmeldemethoden wurden entfernt
mail-unproven-text = Sie haben soeben nachgewiesen, dass diese Adresse Ihnen gehört. Zuvor hätte sich jede beliebige Person damit bei { $app } registrieren können. Daher wurden alle bisher eingerichteten Passwörter, Passkeys und verknüpften Anbieter sowie eine etwaige Bestätigung in zwei Schritten entfernt und andere Geräte abgemeldet.
mail-unproven-advice = Falls diese Anmeldemethoden von Ihnen stammten, richten Sie sie erneut ein. Sofern Sie nicht gerade ein Passwort gewählt haben, können Sie über das Zurücksetzen des Passworts eines festlegen.

mail-recovery-code-subject = Ein Wiederherstellungscode wurde verwendet
mail-recovery-code-text = Ein Wiederherstellungscode Ihres Kontos bei { $app } wurde verwendet. Verbleibende Codes: { $count }.
mail-recovery-code-advice = Falls Sie das nicht waren, setzen Sie jetzt Ihr Passwort zurück und erstellen Sie dann neue Wiederherstellungscodes.
mail-guesses-subject = Jemand versucht, sich bei Ihrem Konto anzumelden
mail-guesses-text = Für Ihr Konto bei { $app } wurden viele falsche Passwörter oder Codes eingegeben. Wenn Ihnen gemeldet wird, dass es zu viele Versuche gab, öffnen Sie diesen Link auf dem Gerät, mit dem Sie sich anmelden.
mail-guesses-advice = Falls Sie das nicht waren, versucht jemand, Ihre Zugangsdaten zu erraten. Wir bremsen diese Versuche.
mail-totp-guesses-text = Für Ihr Konto bei { $app } wurden viele falsche Codes für die Bestätigung in zwei Schritten eingegeben. Wenn Ihnen gemeldet wird, dass es zu viele Versuche gab, öffnen Sie diesen Link auf dem Gerät, mit dem Sie sich anmelden.
mail-totp-guesses-advice = Falls Sie das nicht waren, hat jemand Ihr Passwort oder Zugriff auf eine Ihrer Sitzungen. Setzen Sie jetzt Ihr Passwort zurück.
mail-deleted-subject = Ihr Konto wurde gelöscht
mail-deleted-text = Ihr Konto bei { $app } wurde von einer Person gelöscht, die darin angemeldet war.
