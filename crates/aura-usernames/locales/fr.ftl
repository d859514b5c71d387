usernames = Nom d’utilisateur
usernames-or-email = Adresse e-mail ou nom d’utilisateur
usernames-title = Votre nom d’utilisateur
usernames-hint = De 3 à 32 lettres ou chiffres. Laissez le champ vide pour ne pas en avoir.
usernames-none = Vous n’avez pas de nom d’utilisateur.
usernames-choose = Choisir un nom d’utilisateur
usernames-change = Modifier le nom d’utilisateur
usernames-saved = Votre nom d’utilisateur a été enregistré.
usernames-removed = Vous n’avez plus de nom d’utilisateur.

error-usernames-length = Doit contenir de 3 à 32 caractères
error-usernames-characters = Ne peut contenir que des lettres, des chiffres, des points, des tirets et des tirets bas
error-usernames-separator = Un point, un tiret ou un tiret bas doit se trouver entre des lettres ou des chiffres
error-usernames-letter = Doit contenir au moins une lettre
error-usernames-alphabets = Ne doit pas mélanger plusieurs alphabets
error-usernames-reserved = Ce nom d’utilisateur est réservé
error-usernames-taken = Ce nom d’utilisateur est déjà utilisé

mail-usernames-subject = Votre nom d’utilisateur a été modifié
mail-usernames-now = Le nom d’utilisateur de votre compte est désormais { $name }.
mail-usernames-changed = Le nom d’utilisateur de votre compte a été modifié.
mail-usernames-removed = Le nom d’utilisateur de votre compte a été supprimé.
mail-usernames-advice = Si ce n’était pas vous, réinitialisez votre mot de passe dès maintenant. Vous pouvez toujours vous connecter avec votre adresse e-mail.
