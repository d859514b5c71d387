## In every mail. $app is the app's name. Some subjects and buttons are in pages.ftl.

mail-hello = Hello,
mail-hello-name = Hello { $name },
mail-copy-link = If the button does not work, copy this link into your browser:
mail-review-account = Review your account
mail-not-you = If you did not ask for this, you can ignore this mail.
mail-take-back = If this was not you, reset your password now. Then sign in, and remove any passkey or linked provider that is not yours. If you are asked for a code that you never set up, contact us.
mail-contact-us = If this was not you, contact us at once.

## How long a link or a code is good for

mail-valid-seconds =
    { $count ->
        [one] It works once, within { $count } second.
       *[other] It works once, within { $count } seconds.
    }
mail-valid-minutes =
    { $count ->
        [one] It works once, within { $count } minute.
       *[other] It works once, within { $count } minutes.
    }
mail-valid-hours =
    { $count ->
        [one] It works once, within { $count } hour.
       *[other] It works once, within { $count } hours.
    }
mail-valid-days =
    { $count ->
        [one] It works once, within { $count } day.
       *[other] It works once, within { $count } days.
    }

## Links and codes

mail-verify-text = Confirm that this is your address to finish setting up your { $app } account.
mail-verify-advice = If you did not sign up, do not follow the link: someone else typed your address.
mail-new-email-subject = Confirm your new email address
mail-new-email-text = Confirm that you want to use this address for your { $app } account. Stay signed in where you asked for this until you have.
mail-new-email-advice = If you did not ask for this, do not follow the link: someone else typed your address.
mail-reset-text = Someone asked to reset the password of your { $app } account.
mail-registered-subject = You already have an account
mail-registered-text = Someone tried to sign up for { $app } with this address, which already has an account. If that was you and you cannot sign in, choose a new password.
mail-link-subject = Your sign-in link
mail-link-text = Use this link to sign in to { $app }.
mail-code-subject = Your sign-in code
mail-code-text = Use this code to sign in to { $app }. Do not share it with anyone.
mail-choose-password-advice = Then sign in, and remove any passkey or linked provider that is not yours.

## A change of email address

mail-change-asked-subject = A change of your email address was requested
mail-change-asked-text = Someone signed in to your { $app } account asked to change its email address. Nothing changes until the new address is confirmed.
mail-change-asked-text-to = Someone signed in to your { $app } account asked to change its email address to { $email }. Nothing changes until the new address is confirmed.
mail-change-asked-advice = If this was not you, reset your password now. That cancels the request.
mail-email-changed-subject = Your email address was changed
mail-email-changed-text = Your { $app } account no longer uses this address.
mail-email-changed-undo = The email address of your { $app } account was changed to { $email }. If this was not you, follow the link. It restores this address, signs everyone out, and removes your password and any way to sign in that was added with the change or after it.
mail-email-changed-button = This wasn't me
mail-email-changed-advice = If you made the change, do not follow the link.

## Changes to how a user signs in

mail-password-changed-subject = Your password was changed
mail-password-changed-text = The password of your { $app } account was changed.
mail-methods-subject = How you sign in was changed
mail-methods-text = On your { $app } account, a way to sign in was changed.
mail-password-added = On your { $app } account, the password was added.
mail-password-removed = On your { $app } account, the password was removed.
mail-passkey-added = On your { $app } account, a passkey was added.
mail-passkey-removed = On your { $app } account, a passkey was removed.
mail-totp-added = On your { $app } account, two-step sign-in was added.
mail-totp-removed = On your { $app } account, two-step sign-in was removed.
mail-provider-added = On your { $app } account, sign-in with { $provider } was added.
mail-provider-removed = On your { $app } account, sign-in with { $provider } was removed.
mail-codes-replaced = On your { $app } account, the recovery codes were replaced.
mail-browser-trusted = On your { $app } account, a browser is now trusted, and is not asked for a two-step code at sign-in.
mail-change-undone = On your { $app } account, this email address is restored and everyone is signed out. The password is removed, and so is any way to sign in that was added with the change or after it.
mail-contested = On your { $app } account, this email address is confirmed. More than one sign-up was made with it, and we cannot tell which was yours, so the password and any other way to sign in have been removed.
mail-recovered = On your { $app } account, we have signed everyone out and removed every way to sign in, so that only you can get in.
mail-unproven-subject = Earlier ways to sign in were removed
mail-unproven-text = You have just proved that this address is yours. Anyone could have signed up for { $app } with it before, so any password, passkey, linked provider or two-step sign-in that was set up before now has been removed, and other devices signed out.
mail-unproven-advice = If they were yours, set them up again. Unless you have just chosen a password, you can get one by a password reset.

## Warnings

mail-recovery-code-subject = A recovery code was used
mail-recovery-code-text = A recovery code of your { $app } account was used. Codes left: { $count }.
mail-recovery-code-advice = If this was not you, reset your password now, and then get new recovery codes.
mail-guesses-subject = Someone is trying to sign in to your account
mail-guesses-text = Many wrong passwords or codes were entered for your { $app } account. If you are told that there were too many attempts, follow this link on the device you sign in with.
mail-guesses-advice = If this was not you, someone is guessing, and we are slowing them down.
mail-totp-guesses-text = Many wrong two-step codes were entered for your { $app } account. If you are told that there were too many attempts, follow this link on the device you sign in with.
mail-totp-guesses-advice = If this was not you, someone has your password or one of your sessions. Reset your password now.
mail-deleted-subject = Your account was deleted
mail-deleted-text = Your { $app } account was deleted by someone who was signed in to it.
