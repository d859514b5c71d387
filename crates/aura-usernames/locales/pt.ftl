usernames = Nome de usuário
usernames-or-email = E-mail ou nome de usuário
usernames-title = Seu nome de usuário
usernames-hint = De 3 a 32 letras ou números. Deixe em branco para não ter um.
usernames-none = Você não tem nome de usuário.
usernames-choose = Escolher nome de usuário
usernames-change = Alterar nome de usuário
usernames-saved = Seu nome de usuário foi salvo.
usernames-removed = Você não tem mais nome de usuário.

error-usernames-length = Deve ter de 3 a 32 caracteres
error-usernames-characters = Só pode ter letras, números, pontos, hifens e sublinhados
error-usernames-separator = Ponto, hífen ou sublinhado deve ficar entre letras ou números
error-usernames-letter = Deve ter pelo menos uma letra
error-usernames-alphabets = Não pode misturar alfabetos
error-usernames-reserved = Este nome de usuário é reservado
error-usernames-taken = Este nome de usuário já está em uso

mail-usernames-subject = Seu nome de usuário foi alterado
mail-usernames-now = O nome de usuário da sua conta agora é { $name }.
mail-usernames-changed = O nome de usuário da sua conta foi alterado.
mail-usernames-removed = O nome de usuário da sua conta foi removido.
mail-usernames-advice = Se não foi você, redefina sua senha agora. Você sempre pode entrar com seu endereço de e-mail.
