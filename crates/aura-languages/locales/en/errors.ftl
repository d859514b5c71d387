## Errors as the pages show them. JSON answers are always in English.

error-credentials = Invalid email or password
error-name-credentials = That name and password do not match
error-password = That is not your password
error-user-exists = User with this email already exists
error-field-taken = This { $field } is already taken
error-not-authenticated = Not authenticated
error-user-disabled = This account is disabled
error-email-not-verified = Email not verified
error-reauthenticate = Sign in again to do this
error-second-factor = This needs a sign-in with a second factor
error-code = The code is wrong or has already been used
error-email-code = The code is wrong or has expired
error-token = The link or code is invalid or has expired
error-sign-in-expired = This sign-in has expired. Please start again.
error-set-up-expired = This set-up has expired. Please start again.
error-passkey = The passkey did not work. Please try again.
error-too-many-passkeys = You can have at most { $count } passkeys
error-account-not-found = Account not found
error-user-not-found = User not found
error-already-linked = This sign-in method is already in use
error-not-linked = An account with this email already exists; sign in to it, and then link this provider
error-last-account = This is your only way to sign in; add another first
error-provider = We could not sign you in with that provider
error-provider-refused = The provider did not grant access
error-provider-email = The provider did not share an email address
error-provider-unavailable = The provider is not answering. Please try again shortly.
error-provider-misconfigured = Signing in this way is not set up correctly. Please use another way.
error-provider-account = This account is not allowed here; use your organization's account
error-undo-taken = Another account has been made with your address since. Sign in to it, delete it or change its address, and then follow this link again.
error-user-in-use = This user cannot be deleted while other records refer to it
error-conflict = This conflicts with data that is already stored
error-rate-limited = Too many attempts; try again later
error-overloaded = The server is busy; try again shortly
error-server = Something went wrong on our side. Please try again shortly.
error-other-user = Someone else has signed in since this page was opened, so nothing was changed.
error-not-saved = You were signed out, so nothing was changed. Please check this and send it again.
error-not-finished = We could not finish your change. Please make it again.

## What is wrong with a field

error-required = Field required
error-value = Not a valid value
error-too-long = Must be at most { $count } characters
error-control-characters = Must not contain control characters
error-same-email = This is already your address
error-not-your-email = That is not your email address
error-email-no-at = Not a valid email address: it has no @
error-email-too-long = Not a valid email address: it is too long
error-email-local-too-long = Not a valid email address: the part before the @ is too long
error-email-local = Not a valid email address: the part before the @ is empty or has a character it may not have
error-email-domain = Not a valid email address: the part after the @ is not a domain name
error-password-short = Password must be at least { $count } characters
error-password-long = Password must be at most { $count } bytes
error-password-is-email = Password must not be your email address
error-password-common = Password is too common
error-password-breached = Password has appeared in a data breach
