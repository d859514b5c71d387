usernames = Username
usernames-or-email = Email or username
usernames-title = Your username
usernames-hint = 3 to 32 letters or digits. Leave it empty to have none.
usernames-none = You have no username.
usernames-choose = Choose a username
usernames-change = Change username
usernames-saved = Your username is saved.
usernames-removed = You have no username now.

error-usernames-length = Must be 3 to 32 characters
error-usernames-characters = May have only letters, digits, dots, hyphens and underscores
error-usernames-separator = A dot, hyphen or underscore must stand between letters or digits
error-usernames-letter = Must have a letter
error-usernames-alphabets = Must not mix alphabets
error-usernames-reserved = This username is reserved
error-usernames-taken = This username is already taken

mail-usernames-subject = Your username was changed
mail-usernames-now = The username of your account is now { $name }.
mail-usernames-changed = The username of your account was changed.
mail-usernames-removed = The username of your account was removed.
mail-usernames-advice = If this was not you, reset your password now. You can always sign in with your email address.
