mail-hello = Olá,
mail-hello-name = Olá, { $name },
mail-copy-link = Se o botão não funcionar, copie e cole este link no navegador:
mail-review-account = Revisar sua conta
mail-not-you = Se você não fez este pedido, pode ignorar este e-mail.
mail-take-back = Se não foi você, redefina sua senha agora. Depois, entre e remova qualquer chave de acesso ou provedor vinculado que não seja seu. Se for pedido um código que você nunca configurou, fale conosco.
mail-contact-us = Se não foi você, fale conosco imediatamente.

mail-valid-seconds =
    { $count ->
        [one] Ele só pode ser usado uma vez, em até { $count } segundo.
       *[other] Ele só pode ser usado uma vez, em até { $count } segundos.
    }
mail-valid-minutes =
    { $count ->
        [one] Ele só pode ser usado uma vez, em até { $count } minuto.
       *[other] Ele só pode ser usado uma vez, em até { $count } minutos.
    }
mail-valid-hours =
    { $count ->
        [one] Ele só pode ser usado uma vez, em até { $count } hora.
       *[other] Ele só pode ser usado uma vez, em até { $count } horas.
    }
mail-valid-days =
    { $count ->
        [one] Ele só pode ser usado uma vez, em até { $count } dia.
       *[other] Ele só pode ser usado uma vez, em até { $count } dias.
    }

mail-verify-text = Confirme que este endereço é seu para concluir a criação da sua conta { $app }.
mail-verify-advice = Se você não criou uma conta, não abra o link: outra pessoa digitou seu endereço.
mail-new-email-subject = Confirme seu novo endereço de e-mail
mail-new-email-text = Confirme que você quer usar este endereço na sua conta { $app }. Até confirmar, continue conectado onde fez o pedido.
mail-new-email-advice = Se você não fez este pedido, não abra o link: outra pessoa digitou seu endereço.
mail-reset-text = Alguém pediu para redefinir a senha da sua conta { $app }.
mail-registered-subject = Você já tem uma conta
mail-registered-text = Alguém tentou criar uma conta { $app } com este endereço, que já tem uma conta. Se foi você e não está conseguindo entrar, escolha uma nova senha.
mail-link-subject = Seu link de login
mail-link-text = Use este link para entrar na sua conta { $app }.
mail-code-subject = Seu código de login
mail-code-text = Use este código para entrar na sua conta { $app }. Não o compartilhe com ninguém.
mail-choose-password-advice = Depois, entre e remova qualquer chave de acesso ou provedor vinculado que não seja seu.

mail-change-asked-subject = Foi pedida uma alteração do seu endereço de e-mail
mail-change-asked-text = Alguém conectado à sua conta { $app } pediu para alterar o endereço de e-mail dela. Nada muda até que o novo endereço seja confirmado.
mail-change-asked-text-to = Alguém conectado à sua conta { $app } pediu para alterar o endereço de e-mail dela para { $email }. Nada muda até que o novo endereço seja confirmado.
mail-change-asked-advice = Se não foi você, redefina sua senha agora. Isso cancela o pedido.
mail-email-changed-subject = Seu endereço de e-mail foi alterado
mail-email-changed-text = Sua conta { $app } não usa mais este endereço.
mail-email-changed-undo = O endereço de e-mail da sua conta { $app } foi alterado para { $email }. Se não foi você, abra o link. Ele restaura o endereço que recebeu esta mensagem, desconecta todas as pessoas e remove sua senha e qualquer forma de login adicionada com a alteração ou depois dela.
mail-email-changed-button = Não fui eu
mail-email-changed-advice = Se foi você que fez a alteração, não abra o link.

mail-password-changed-subject = Sua senha foi alterada
mail-password-changed-text = A senha da sua conta { $app } foi alterada.
mail-methods-subject = Suas formas de login foram alteradas
mail-methods-text = Uma forma de login da sua conta { $app } foi alterada.
mail-password-added = Uma senha foi adicionada à sua conta { $app }.
mail-password-removed = A senha da sua conta { $app } foi removida.
mail-passkey-added = Uma chave de acesso foi adicionada à sua conta { $app }.
mail-passkey-removed = Uma chave de acesso foi removida da sua conta { $app }.
mail-totp-added = A verificação em duas etapas foi ativada na sua conta { $app }.
mail-totp-removed = A verificação em duas etapas foi desativada na sua conta { $app }.
mail-provider-added = O login com { $provider } foi adicionado à sua conta { $app }.
mail-provider-removed = O login com { $provider } foi removido da sua conta { $app }.
mail-codes-replaced = Os códigos de recuperação da sua conta { $app } foram substituídos.
mail-browser-trusted = Um navegador agora é confiável na sua conta { $app }. Nele, o código da verificação em duas etapas não é pedido no login.
mail-change-undone = Este endereço de e-mail foi restaurado na sua conta { $app }, e todas as pessoas foram desconectadas. A senha foi removida, assim como qualquer forma de login adicionada com a alteração ou depois dela.
mail-contested = Este endereço de e-mail foi confirmado na sua conta { $app }. Mais de um cadastro foi feito com ele, e não temos como saber qual foi o seu. Por isso, a senha e qualquer outra forma de login foram removidas.
mail-recovered = Desconectamos todas as pessoas da sua conta { $app } e removemos todas as formas de login, para que só você possa entrar.
mail-unproven-subject = As formas de login anteriores foram removidas
mail-unproven-text = Você acabou de comprovar que este endereço é seu. Antes, qualquer pessoa poderia ter criado uma conta { $app } com ele. Por isso, removemos qualquer senha, chave de acesso, provedor vinculado ou verificação em duas etapas que tenha sido configurada até agora e desconectamos os outros dispositivos.
mail-unproven-advice = Se essas formas de login eram suas, configure-as novamente. Caso não tenha acabado de escolher uma senha, você pode criar uma pela redefinição de senha.

mail-recovery-code-subject = Um código de recuperação foi usado
mail-recovery-code-text = Um código de recuperação da sua conta { $app } foi usado. Códigos restantes: { $count }.
mail-recovery-code-advice = Se não foi você, redefina sua senha agora e depois gere novos códigos de recuperação.
mail-guesses-subject = Alguém está tentando entrar na sua conta
mail-guesses-text = Houve muitas tentativas com senhas ou códigos incorretos na sua conta { $app }. Se aparecer um aviso de muitas tentativas, abra este link no dispositivo que você usa para entrar.
mail-guesses-advice = Se não foi você, alguém está tentando adivinhar, e estamos limitando o ritmo dessas tentativas.
mail-totp-guesses-text = Muitos códigos incorretos foram digitados na verificação em duas etapas da sua conta { $app }. Se aparecer um aviso de muitas tentativas, abra este link no dispositivo que você usa para entrar.
mail-totp-guesses-advice = Se não foi você, alguém tem sua senha ou uma das suas sessões. Redefina sua senha agora.
mail-deleted-subject = Sua conta foi excluída
mail-deleted-text = Sua conta { $app } foi excluída por alguém que estava conectado a ela.
