api-keys = API keys
api-keys-text = A key lets a script or another app act for you, within its scopes.
api-keys-create = Create an API key
api-keys-name-hint = What will use this key?
# A heading. A list of what the key may do follows.
api-keys-scopes = It may
# A heading. The four choices below follow.
api-keys-expiry = It expires
api-keys-30-days = In 30 days
api-keys-90-days = In 90 days
api-keys-year = In a year
api-keys-never = Never
api-keys-reach = It works
api-keys-everywhere = Wherever you have access
api-keys-only-in = Only in { $organization }
api-keys-create-button = Create key
api-keys-copy-title = Copy your API key
api-keys-copy-text = It will not be shown again. Keep it as you would a password.
api-keys-copied = I have copied it
api-keys-no-expiry = Does not expire
api-keys-expired = Expired
api-keys-revoke = Revoke
api-keys-revoke-question = Revoke this API key?
api-keys-revoke-consequence = Whatever uses it will stop working.
api-keys-revoked = The API key is revoked.
api-keys-was-revoked = An API key was revoked

error-api-keys-not-member = You are not a member of this organization
error-api-keys-no-scope = Choose what the key may do
error-api-keys-name = Must be 1 to { $count } characters, on one line
error-api-keys-too-many = You have too many API keys; revoke one first

mail-api-keys-subject = An API key was created
mail-api-keys-text = An API key was created for your account. Its scopes are: { $scopes }.
mail-api-keys-text-named = The API key "{ $name }" was created for your account. Its scopes are: { $scopes }.
mail-api-keys-advice = If this was not you, reset your password now. That revokes all of your API keys.
