usernames = Benutzername
usernames-or-email = E-Mail-Adresse oder Benutzername
usernames-title = Ihr Benutzername
usernames-hint = 3 bis 32 Buchstaben oder Ziffern. Lassen Sie das Feld leer, wenn Sie keinen Benutzernamen möchten.
usernames-none = Sie haben keinen Benutzernamen.
usernames-choose = Benutzernamen wählen
usernames-change = Benutzernamen ändern
usernames-saved = Ihr Benutzername wurde gespeichert.
usernames-removed = Sie haben jetzt keinen Benutzernamen mehr.

error-usernames-length = Muss 3 bis 32 Zeichen lang sein
error-usernames-characters = Darf nur Buchstaben, Ziffern, Punkte, Bindestriche und Unterstriche enthalten
error-usernames-separator = Ein Punkt, Bindestrich oder Unterstrich muss zwischen Buchstaben oder Ziffern stehen
error-usernames-letter = Muss einen Buchstaben enthalten
error-usernames-alphabets = Darf keine Alphabete mischen
error-usernames-reserved = Dieser Benutzername ist reserviert
error-usernames-taken = Dieser Benutzername ist bereits vergeben

mail-usernames-subject = Ihr Benutzername wurde geändert
mail-usernames-now = Der Benutzername Ihres Kontos lautet jetzt { $name }.
mail-usernames-changed = Der Benutzername Ihres Kontos wurde geändert.
mail-usernames-removed = Der Benutzername Ihres Kontos wurde entfernt.
mail-usernames-advice = Falls Sie das nicht waren, setzen Sie jetzt Ihr Passwort zurück. Mit Ihrer E-Mail-Adresse können Sie sich immer anmelden.
