oauth-server-scope-openid = Saber quem você é
oauth-server-scope-profile = Ver seu nome e sua foto
oauth-server-scope-email = Ver seu endereço de e-mail
oauth-server-scope-offline = Manter o acesso depois que você sair

oauth-server-consent-title = Permitir este aplicativo?
oauth-server-unverified = Não verificado
oauth-server-resource = Ele usará
oauth-server-scopes = Ele poderá:
oauth-server-warning = Este aplicativo se registrou sozinho e escolheu o próprio nome. Só permita se confiar nele.
oauth-server-destination = Você será levado para:
oauth-server-local-destination = Você será levado para um aplicativo neste dispositivo:
oauth-server-allow = Permitir
oauth-server-deny = Negar
oauth-server-switch = Usar outra conta

oauth-server-device-title = Conectar um dispositivo
oauth-server-device-code = O código que seu dispositivo mostra
oauth-server-device-check = Continue apenas se você mesmo iniciou isto e seu dispositivo mostra este código:
oauth-server-device-allowed = Seu dispositivo está conectado
oauth-server-device-denied = O dispositivo não foi conectado
oauth-server-close = Você pode fechar esta página.
oauth-server-sign-out-title = Deseja sair?
oauth-server-signed-out = Você saiu

oauth-server-apps = Aplicativos conectados
oauth-server-no-apps = Nenhum aplicativo tem acesso à sua conta.
oauth-server-last-allowed = Permitido pela última vez { $when }
oauth-server-disconnect = Desconectar
oauth-server-disconnect-question = Desconectar este aplicativo?
oauth-server-disconnect-consequence = Ele perderá o acesso à sua conta.
oauth-server-connected = Um aplicativo foi conectado
oauth-server-disconnected = Um aplicativo foi desconectado
oauth-server-reused = O token de um aplicativo foi usado duas vezes e revogado

oauth-server-clients = Clientes
oauth-server-kind = Ele é executado
oauth-server-confidential = Em um servidor, com um segredo
oauth-server-public = Em um navegador ou aplicativo nativo
oauth-server-device = Em um dispositivo que mostra um código
oauth-server-redirect-uris = Endereços de redirecionamento, separados por espaços
oauth-server-create = Criar um cliente
oauth-server-credentials = Configure o cliente com estes dados
oauth-server-shown-once = O segredo não será mostrado novamente.
oauth-server-new-secret = Novo segredo
oauth-server-new-secret-question = Substituir o segredo deste cliente?
oauth-server-new-secret-consequence = O antigo deixará de funcionar.
oauth-server-delete = Excluir cliente
oauth-server-delete-question = Excluir este cliente?
oauth-server-delete-consequence = Ele perderá o acesso a todas as contas.
oauth-server-next-page = Próxima página
oauth-server-created = Cliente criado
oauth-server-changed = Cliente alterado
oauth-server-deleted = Cliente excluído

error-oauth-server-unknown-app = O aplicativo que enviou você para cá não está registrado
error-oauth-server-foreign-redirect = O aplicativo pediu para levar você a um endereço que não registrou
error-oauth-server-bad-logout = A solicitação do aplicativo não é válida, então você não voltará a ele
error-oauth-server-too-many-apps = Você tem aplicativos conectados demais; desconecte um primeiro
error-oauth-server-too-many-clients = Há clientes demais; exclua um primeiro
error-oauth-server-no-app = Aplicativo não encontrado
error-oauth-server-user-code = Este código está errado, já foi usado ou expirou
error-oauth-server-name = Deve ter de 1 a 100 caracteres, em uma linha
error-oauth-server-redirect-uris = Até 10 URIs sem fragmento: HTTPS, HTTP em localhost ou o esquema próprio de um aplicativo

mail-oauth-server-named = O aplicativo "{ $name }" recebeu acesso à sua conta. Suas permissões são: { $scopes }.
mail-oauth-server-unverified = Um aplicativo não verificado recebeu acesso à sua conta. Suas permissões são: { $scopes }.
mail-oauth-server-advice = Se não foi você, redefina sua senha agora. Isso desconecta todos os seus aplicativos.
