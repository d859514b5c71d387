## Everywhere

continue = Continue
cancel = Cancel
save = Save
# Between two ways to do the same.
or = or
back-to-sign-in = Back to sign-in
back-to-account = Back to your account
copy = Copy
copied = Copied
name = Name
email = Email
password = Password
new-password = New password
password-hint = At least { $n } characters.

## Signing in and up

sign-in = Sign in
sign-out = Sign out
stay-signed-in = Stay signed in
forgot-password = Forgot password?
use-passkey = Use a passkey
continue-with = Continue with { $provider }
email-me-link = Email me a link
email-me-code = Email me a code
new-here = New here?
sign-up-title = Create an account
sign-up-button = Create account
have-account = Have an account?
is-your-account = Is this your account?
resend-confirmation = Send the confirmation link again
signed-out-meanwhile = You have been signed out. Sign in to go on.
sign-up-sent = We have sent a link that finishes setting up your account.
passkey-offer-title = Sign in faster next time
passkey-offer-text = With a passkey, you sign in by fingerprint, face or screen lock, and type no password.
not-now = Not now

## The second factor, and signing in again

two-factor-title = One more step
authenticator-code = Code from your authenticator app
two-factor-hint = Lost your phone? Enter a recovery code.
trust-browser =
    { $count ->
        [one] Trust this browser for { $count } day
       *[other] Trust this browser for { $count } days
    }
# A button that checks the code.
verify = Verify
reauthenticate-title = Confirm it is you
# An email address follows.
reauthenticate-as = To go on, sign in again as
reauthenticate-then = We will then finish the change that you asked for.
confirm = Confirm
confirm-with-code = Confirm with code
sign-in-another-way = Sign in another way
set-up-factor-first = Set up two-step sign-in or a passkey first

## Mailed links and codes

reset-password = Reset your password
reset-password-ask = Enter your email address, and we will mail you a link to choose a new password.
send-link = Send link
send-link-again = Send link again
send-new-link = Send a new link
check-inbox = Check your inbox
link-sent-if-known = If there is a link to send to that address, it is on its way.
choose-new-password = Choose a new password
set-password = Set password
password-set-title = Your password is set
password-set-text = You have been signed out everywhere. Sign in with your new password.
confirm-email = Confirm your email address
confirm-address = Confirm address
email-confirmed-title = Your address is confirmed
email-confirmed-text = Thank you. You can go on to your account.
email-confirmed-no-password = You have no password. If we had to remove one, a link to choose another is in your inbox.
undo-title = Take your account back
undo-text = This restores your earlier email address and signs everyone out. It removes your password, and any way to sign in that was added with the change or after it.
undo-button = Undo the change
undone-title = Your email address is restored
undone-text = Check your inbox for the next step.
unlock-title = Try signing in again
unlock-text = After many wrong attempts, sign-in to your account is slowed down.
unlock-button = Let me try again
unlocked-title = You can try again
unlocked-text = Sign in from this device.
magic-link-title = Sign in with a link
magic-link-finish = Finish signing in
# An email address follows.
magic-link-as = You will be signed in as
email-code-title = Sign in with a code
send-code = Send code
send-new-code = Send a new code
new-code-sent = We have sent a new code. Only the newest one works.
enter-code = Enter your code
# An email address follows.
code-sent-if-known = If there is a code to send to this address, it is on its way:
six-digit-code = Six-digit code
dead-link-title = This link no longer works
dead-link-text = A link works only once, and a newer one replaces it. If you have already used it, there is nothing more to do.
failed-title = That did not work

## The account page

your-account = Your account
profile = Profile
security = Security
devices = Devices
# Said of a name that the user has not given.
not-set = Not set
change-name = Change name
name-saved = Your name is saved.
# The states of an email address.
confirmed = Confirmed
not-confirmed = Not confirmed
confirm-email-hint = Follow the link that we mailed you to confirm your email address.
new-email = New email
change-email = Change email
link-sent = A link is on its way. Follow it to finish.
# The states of a password, of two-step sign-in and of passkeys.
on = On
off = Off
current-password = Current password
change-password = Change password
password-changed = Your password is changed, and your other devices are signed out.
no-password = You have no password.
first-password = Email me a link to set one
can-change-now = Thank you. You can make the change now.
delete-account = Delete account
delete-warning = This cannot be undone.
delete-confirm = Type your email to confirm
delete-button = Delete my account
deleted-title = Your account is deleted
deleted-text = Everything we held to sign you in is gone.

## Two-step sign-in

totp = Two-step sign-in
totp-text = Asks for a code from your authenticator app when you sign in.
totp-set-up = Set up
totp-title = Add an authenticator
totp-scan = Scan this with your authenticator app, or type the key into it.
qr-code = QR code
totp-turn-on = Turn on
totp-restart = Start again with a new key
totp-is-on = Two-step sign-in is on.
totp-turn-off = Turn off
totp-off-question = Turn off two-step sign-in?
totp-off-consequence = You will no longer be asked for a code. Your other devices will be signed out.
totp-is-off = Two-step sign-in is off.
recovery-codes = Recovery codes
recovery-codes-left =
    { $count ->
        [one] { $count } code is left.
       *[other] { $count } codes are left.
    }
recovery-codes-new = New recovery codes
recovery-codes-question = Replace your recovery codes?
recovery-codes-consequence = The old codes will stop working. Your other devices will be signed out.
recovery-codes-title = Save your recovery codes
recovery-codes-text = Each signs you in once if you lose your phone. They will not be shown again.
recovery-codes-saved = I have saved them
download = Download
print = Print

## Passkeys and providers. Each $when is one of the relative times below.

passkeys = Passkeys
passkeys-text = Sign in with your fingerprint, face or screen lock.
passkey-add = Add a passkey
passkey-added = Your passkey is added.
passkey-unnamed = Unnamed passkey
passkey-name = Name of passkey
rename = Rename
passkey-renamed = The passkey is renamed.
remove = Remove
passkey-remove-question = Remove this passkey?
remove-consequence = It will no longer sign you in. Your other devices will be signed out.
# Said of a passkey or a provider.
removed = It is removed.
last-used = Last used { $when }
not-used = Not used yet
providers = Linked providers
# Verbs: connect and disconnect a provider such as Google.
link = Link
unlink = Unlink
linked = Linked { $when }
not-linked = Not linked
unlink-question = Unlink this provider?
confirm-email-first = Confirm your email first.

## Devices

device-name = { $browser } on { $system }
unknown-browser = Unknown browser
device-of-administrator = An administrator
this-device = This device
signed-in = Signed in { $when }
sign-out-question = Sign out this device?
sign-out-consequence = Whoever uses it will have to sign in again.
device-signed-out = That device is signed out.
more-devices = Older devices are signed in too.
sign-out-others = Sign out all other devices
sign-out-others-question = Sign out all other devices?
sign-out-others-consequence = You will stay signed in on this one.
others-signed-out = Your other devices are signed out.
trusted-browsers = Trusted browsers
trusted-browsers-text = These are not asked for a code when you sign in.
expires = Expires { $when }
distrust = Stop trusting
distrust-question = Stop trusting this browser?
distrust-consequence = It will be asked for a code at the next sign-in.
distrusted = That browser is no longer trusted.

## Relative times

just-now = just now
minutes-ago =
    { $count ->
        [one] { $count } minute ago
       *[other] { $count } minutes ago
    }
hours-ago =
    { $count ->
        [one] { $count } hour ago
       *[other] { $count } hours ago
    }
days-ago =
    { $count ->
        [one] { $count } day ago
       *[other] { $count } days ago
    }
months-ago =
    { $count ->
        [one] { $count } month ago
       *[other] { $count } months ago
    }
in-minutes =
    { $count ->
        [one] in { $count } minute
       *[other] in { $count } minutes
    }
in-hours =
    { $count ->
        [one] in { $count } hour
       *[other] in { $count } hours
    }
in-days =
    { $count ->
        [one] in { $count } day
       *[other] in { $count } days
    }
in-months =
    { $count ->
        [one] in { $count } month
       *[other] in { $count } months
    }
