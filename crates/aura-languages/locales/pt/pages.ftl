continue = Continuar
cancel = Cancelar
save = Salvar
or = ou
back-to-sign-in = Voltar para o login
back-to-account = Voltar para sua conta
copy = Copiar
copied = Copiado
name = Nome
email = E-mail
password = Senha
new-password = Nova senha
password-hint = Pelo menos { $n } caracteres.

sign-in = Entrar
sign-out = Sair
stay-signed-in = Continuar conectado
forgot-password = Esqueceu a senha?
use-passkey = Usar chave de acesso
continue-with = Continuar com { $provider }
email-me-link = Receber link por e-mail
email-me-code = Receber código por e-mail
new-here = Não tem uma conta?
sign-up-title = Criar uma conta
sign-up-button = Criar conta
have-account = Já tem uma conta?
is-your-account = Esta conta é sua?
resend-confirmation = Reenviar o link de confirmação
signed-out-meanwhile = Você foi desconectado. Entre para continuar.
sign-up-sent = Enviamos um link para você concluir a criação da sua conta.
passkey-offer-title = Entre mais rápido da próxima vez
passkey-offer-text = Com uma chave de acesso, você entra usando a impressão digital, o rosto ou o bloqueio de tela, sem digitar senha.
not-now = Agora não

two-factor-title = Só mais uma etapa
authenticator-code = Código do app autenticador
two-factor-hint = Perdeu o celular? Digite um código de recuperação.
trust-browser =
    { $count ->
        [one] Confiar neste navegador por { $count } dia
       *[other] Confiar neste navegador por { $count } dias
    }
verify = Verificar
reauthenticate-title = Confirme que é você
reauthenticate-as = Para continuar, entre novamente como
reauthenticate-then = Em seguida, concluiremos a alteração que você pediu.
confirm = Confirmar
confirm-with-code = Confirmar com código
sign-in-another-way = Entrar de outra forma
set-up-factor-first = Configure antes a verificação em duas etapas ou uma chave de acesso

reset-password = Redefinir sua senha
reset-password-ask = Digite seu e-mail e enviaremos um link para você escolher uma nova senha.
send-link = Enviar link
send-link-again = Reenviar link
send-new-link = Enviar novo link
check-inbox = Confira sua caixa de entrada
link-sent-if-known = Se houver um link a enviar para esse endereço, ele já está a caminho.
choose-new-password = Escolher uma nova senha
set-password = Definir senha
password-set-title = Sua senha foi definida
password-set-text = Você foi desconectado de todos os dispositivos. Entre com a nova senha.
confirm-email = Confirme seu endereço de e-mail
confirm-address = Confirmar endereço
email-confirmed-title = Seu endereço foi confirmado
email-confirmed-text = Tudo certo. Você já pode acessar sua conta.
email-confirmed-no-password = Você não tem senha. Se tivemos que remover alguma, há um link na sua caixa de entrada para escolher outra.
undo-title = Recupere sua conta
undo-text = Esta ação restaura seu endereço de e-mail anterior e desconecta todas as pessoas. Ela também remove sua senha e qualquer forma de login adicionada com a alteração ou depois dela.
undo-button = Desfazer a alteração
undone-title = Seu endereço de e-mail foi restaurado
undone-text = Confira a próxima etapa na sua caixa de entrada.
unlock-title = Tente entrar novamente
unlock-text = Após muitas tentativas incorretas, limitamos o ritmo das tentativas de login na sua conta.
unlock-button = Tentar novamente
unlocked-title = Você já pode tentar novamente
unlocked-text = Entre usando este dispositivo.
magic-link-title = Entrar com um link
magic-link-finish = Concluir o login
magic-link-as = Você vai entrar como
email-code-title = Entrar com um código
send-code = Enviar código
send-new-code = Enviar novo código
new-code-sent = Enviamos um novo código. Apenas o mais recente funciona.
enter-code = Digite seu código
code-sent-if-known = Se houver um código a enviar para este endereço, ele já está a caminho:
six-digit-code = Código de seis dígitos
dead-link-title = Este link não funciona mais
dead-link-text = Cada link funciona só uma vez, e um mais recente substitui o anterior. Se você já o usou, não precisa fazer mais nada.
failed-title = Não deu certo

your-account = Sua conta
profile = Perfil
security = Segurança
devices = Dispositivos
not-set = Não informado
change-name = Alterar nome
name-saved = Seu nome foi salvo.
confirmed = Confirmado
not-confirmed = Não confirmado
confirm-email-hint = Abra o link que enviamos para confirmar seu endereço de e-mail.
new-email = Novo e-mail
change-email = Alterar e-mail
link-sent = Um link está a caminho. Abra-o para concluir.
on = Ativado
off = Desativado
current-password = Senha atual
change-password = Alterar senha
password-changed = Sua senha foi alterada, e seus outros dispositivos foram desconectados.
no-password = Você não tem senha.
first-password = Receber link para definir
can-change-now = Tudo certo. Você já pode fazer a alteração.
delete-account = Excluir conta
delete-warning = Não é possível desfazer esta ação.
delete-confirm = Digite seu e-mail para confirmar
delete-button = Excluir minha conta
deleted-title = Sua conta foi excluída
deleted-text = Tudo o que guardávamos para o seu login foi excluído.

totp = Verificação em duas etapas
totp-text = Pede um código do seu app autenticador quando você entra.
totp-set-up = Configurar
totp-title = Adicionar app autenticador
totp-scan = Leia este código com seu app autenticador ou digite a chave nele.
qr-code = Código QR
totp-turn-on = Ativar
totp-restart = Recomeçar com nova chave
totp-is-on = A verificação em duas etapas está ativada.
totp-turn-off = Desativar
totp-off-question = Desativar a verificação em duas etapas?
totp-off-consequence = Não pediremos mais um código. Seus outros dispositivos serão desconectados.
totp-is-off = A verificação em duas etapas está desativada.
recovery-codes = Códigos de recuperação
recovery-codes-left =
    { $count ->
        [0] Não resta nenhum código.
        [one] Resta { $count } código.
       *[other] Restam { $count } códigos.
    }
recovery-codes-new = Gerar novos códigos
recovery-codes-question = Substituir seus códigos de recuperação?
recovery-codes-consequence = Os códigos antigos deixarão de funcionar. Seus outros dispositivos serão desconectados.
recovery-codes-title = Salve seus códigos de recuperação
recovery-codes-text = Cada código permite entrar uma vez se você perder o celular. Eles não serão exibidos novamente.
recovery-codes-saved = Já salvei os códigos
download = Baixar
print = Imprimir

passkeys = Chaves de acesso
passkeys-text = Entre usando a impressão digital, o rosto ou o bloqueio de tela.
passkey-add = Adicionar chave de acesso
passkey-added = Sua chave de acesso foi adicionada.
passkey-unnamed = Chave de acesso sem nome
passkey-name = Nome da chave de acesso
rename = Renomear
passkey-renamed = A chave de acesso foi renomeada.
remove = Remover
passkey-remove-question = Remover esta chave de acesso?
remove-consequence = Você não poderá mais entrar dessa forma. Seus outros dispositivos serão desconectados.
removed = Remoção concluída.
last-used = Último uso { $when }
not-used = Ainda não usada
providers = Provedores vinculados
link = Vincular
unlink = Desvincular
linked = Vinculado { $when }
not-linked = Não vinculado
unlink-question = Desvincular este provedor?
confirm-email-first = Confirme seu e-mail primeiro.

device-name = { $browser } no { $system }
unknown-browser = Navegador desconhecido
device-of-administrator = Um administrador
this-device = Este dispositivo
signed-in = Login feito { $when }
sign-out-question = Sair da conta nesse dispositivo?
sign-out-consequence = Quem o usa terá que entrar novamente.
device-signed-out = O dispositivo foi desconectado.
more-devices = Também há dispositivos mais antigos conectados.
sign-out-others = Sair de todos os outros
sign-out-others-question = Sair de todos os outros dispositivos?
sign-out-others-consequence = Você continuará conectado neste dispositivo.
others-signed-out = Seus outros dispositivos foram desconectados.
trusted-browsers = Navegadores confiáveis
trusted-browsers-text = Neles, não pedimos um código quando você entra.
expires = Expira { $when }
distrust = Deixar de confiar
distrust-question = Deixar de confiar neste navegador?
distrust-consequence = Pediremos um código no próximo login feito nele.
distrusted = O navegador não é mais confiável.

just-now = agora mesmo
minutes-ago =
    { $count ->
        [one] há { $count } minuto
       *[other] há { $count } minutos
    }
hours-ago =
    { $count ->
        [one] há { $count } hora
       *[other] há { $count } horas
    }
days-ago =
    { $count ->
        [one] há { $count } dia
       *[other] há { $count } dias
    }
months-ago =
    { $count ->
        [one] há { $count } mês
       *[other] há { $count } meses
    }
in-minutes =
    { $count ->
        [one] em { $count } minuto
       *[other] em { $count } minutos
    }
in-hours =
    { $count ->
        [one] em { $count } hora
       *[other] em { $count } horas
    }
in-days =
    { $count ->
        [one] em { $count } dia
       *[other] em { $count } dias
    }
in-months =
    { $count ->
        [one] em { $count } mês
       *[other] em { $count } meses
    }
