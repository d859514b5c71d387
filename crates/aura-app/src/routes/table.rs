//! The route table: who may call each route, what it takes, and what it can return. The comments on
//! the routes become their summaries in the OpenAPI document.

use aura_manager::UserManager;
use serde_json::Value;

use super::*;
use crate::pipeline::{Access, Content, Operation, Route, handler};
use crate::request::Need;
use crate::wire::answers::*;
use crate::wire::bodies::*;
use crate::wire::shape::{Maybe, Shape};

const OPENING: &str = Operation::OPENING;
const SIGN_UP: &str = "user_already_exists field_taken refused rate_limited";
const HASHING: &str = Operation::HASHING;
const MAILING: &str = "overloaded rate_limited";
const TOKEN: &str = "invalid_token rate_limited";
const LINKING: &str = "account_already_linked reauthentication_required field_taken rate_limited";
const UNLINKING: &str = "account_not_found last_account";

/// Who may call a route: `Anyone`, `Either`, `Provider`, or a session that meets a [`Need`].
macro_rules! access {
    (Anyone) => {
        Access::Anyone
    };
    (Either) => {
        Access::Either
    };
    (Provider) => {
        Access::Provider
    };
    ($need:ident) => {
        Access::from(Need::$need)
    };
}

/// The routes that this app's parts and settings switch on.
pub(crate) fn routes(manager: &UserManager) -> Vec<Route> {
    let (config, passwords, mail) =
        (manager.config(), manager.has_passwords(), manager.has_mailer());
    let mut routes = Vec::new();
    macro_rules! table {
        ($(if $on:expr => {$(
            $(#[doc = $summary:literal])+
            $method:ident $path:literal $(?$module:ident::$query:ident)? for $caller:ident
                => $handler:ident::$function:ident($($body:ty)?)
                -> $status:literal $(as $answer:ty)? $(, or [$($errors:expr),*])?;
        )*})*) => {$(if $on {$(
            let serve = handler(|call| Box::pin(async move {
                $handler::$function(&call $(, call.body::<$body>()?)?).await
            }));
            let operation = Operation {
                summary: concat!($($summary),+),
                query: [$($module::$query,)? &[]][0],
                body: [$(Some(json_body::<$body>()),)? None][0],
                answer: ($status, [$(Some(<$answer>::schema as _),)? None][0]),
                errors: vec![$($($errors),*)?],
                ..Operation::default()
            };
            let route = Route::new(stringify!($method), format!($path), access!($caller), serve);
            routes.push(Route { operation: Some(operation), ..route });
        )*})*};
    }
    table! {
        if passwords && config.require_verified_email => {
            /// Sign up. The user can sign in once they have followed the mailed link.
            POST "register" for Anyone => sign_in::register(Register)
                -> 202 as Message, or [HASHING, "weak_password field_taken refused"];
        }
        if passwords && !config.require_verified_email => {
            /// Sign up and sign in.
            POST "register" for Anyone => sign_in::register(Register)
                -> 201 as AuthResponse, or [SIGN_UP, HASHING, OPENING, "weak_password"];
        }
        if passwords => {
            /// Sign in with a password.
            POST "login" for Anyone => sign_in::login(Login)
                -> 200 as AuthResponse, or [HASHING, OPENING];
            /// Change the password, and revoke the other sessions.
            POST "password/change" for User => password::change(ChangePassword)
                -> 200 as Message, or [HASHING, "invalid_credentials weak_password second_factor_missing"];
        }
        if passwords || config.totp => {
            /// Re-authenticate, which replaces the session with a fresh one.
            POST "reauthenticate" for User => sign_in::reauthenticate(Reauthenticate)
                -> 200 as AuthResponse, or [HASHING, OPENING, "invalid_code account_not_found"];
        }
        if true => {
            /// Sign out. This revokes the session, if there is one.
            POST "logout" for Either => sign_in::logout() -> 200 as Message;
            /// Show the signed-in user.
            GET "me" for User => me::show() -> 200 as UserView;
            /// Update the signed-in user.
            PATCH "me" for User => me::update(UpdateUser)
                -> 200 as UserView, or ["field_taken user_not_found"];
            /// Delete the signed-in user.
            DELETE "me" for RecentFactor => me::delete() -> 204, or ["user_in_use user_not_found refused"];
            /// List the active sessions, newest first. A page has up to 100, and a `Link` header
            /// leads to the next.
            GET "sessions" ?sessions::LIST_QUERY for User => sessions::list() -> 200 as Vec<SessionView>;
            /// Revoke all other sessions.
            DELETE "sessions" for User => sessions::revoke_others()
                -> 204, or ["reauthentication_required"];
            /// Revoke a session.
            DELETE "sessions/{{id}}" for User => sessions::revoke()
                -> 204, or ["session_not_found reauthentication_required"];
            /// List the sign-in methods, oldest first.
            GET "accounts" for User => accounts::list() -> 200 as Vec<AccountView>;
            /// Remove a sign-in method, unless it is the last, and revoke the other sessions.
            DELETE "accounts/{{id}}" for RecentFactor => accounts::unlink() -> 204, or [UNLINKING];
        }
        if config.openapi => {
            /// This document.
            GET "openapi.json" for Anyone => document::serve() -> 200 as Value;
        }
        if passwords && mail => {
            /// Send a password reset link.
            POST "password/forgot" for Anyone => password::forgot(SendMail)
                -> 202 as Message, or [MAILING];
            /// Set a new password with the token from a reset link, and revoke all sessions.
            POST "password/reset" for Anyone => password::reset(ResetPassword)
                -> 200 as Message, or [TOKEN, HASHING, "weak_password"];
        }
        if mail => {
            /// Send an email verification link.
            POST "email/send-verification" for Either => email::send_verification(Maybe<SendVerification>)
                -> 202 as Message, or [MAILING, "not_authenticated"];
            /// Use the token from a mailed link. It verifies an email address, completes or undoes
            /// a change of email address, or lifts a rate limit.
            POST "email/verify" for Either => email::verify(VerifyEmail)
                -> 200 as UserView, or [TOKEN, "user_already_exists refused overloaded"];
            /// Start a change of email address. It takes effect once the user follows the link that
            /// is sent to the new email address.
            POST "email/change" for RecentFactor => email::change(ChangeEmail)
                -> 202 as Message, or [MAILING];
        }
        if config.magic_link => {
            /// Send a magic link.
            POST "magic-link" for Anyone => passwordless::send_link(SendMail)
                -> 202 as Message, or [MAILING];
            /// Sign in with the token from a magic link.
            POST "magic-link/verify" for Anyone => passwordless::verify_link(VerifyMagicLink)
                -> 200 as AuthResponse, or [TOKEN, SIGN_UP, OPENING];
        }
        if config.email_code => {
            /// Send a sign-in code by email.
            POST "email-code" for Anyone => passwordless::send_code(SendMail)
                -> 202 as Message, or [MAILING];
            /// Sign in with a code that was sent by email.
            POST "email-code/verify" for Anyone => passwordless::verify_code(VerifyEmailCode)
                -> 200 as AuthResponse, or [TOKEN, SIGN_UP, OPENING];
        }
        if config.totp => {
            /// Generate a TOTP secret for an authenticator app.
            POST "totp/enroll" for FreshSignIn => totp::enroll()
                -> 200 as Enrollment, or ["account_already_linked second_factor_missing user_not_found"];
            /// Turn TOTP on with a code from the authenticator app, and revoke the other sessions.
            POST "totp/confirm" for RecentFactor => totp::confirm(ConfirmTotp)
                -> 200 as RecoveryCodes, or [TOKEN, LINKING, "invalid_code"];
            /// Replace the recovery codes, and revoke the other sessions.
            POST "totp/recovery-codes" for RecentFactor => totp::reissue()
                -> 200 as RecoveryCodes, or ["account_not_found rate_limited"];
            /// Turn TOTP off, and revoke the other sessions.
            DELETE "totp" for RecentFactor => totp::remove() -> 204, or ["account_not_found"];
            /// Finish a sign-in that returned `two_factor_required`.
            POST "two-factor/verify" for Anyone => totp::verify(VerifyTwoFactor)
                -> 200 as AuthResponse, or [TOKEN, OPENING, "invalid_code account_not_found"];
        }
        if config.trusted_browser_lifetime_seconds.is_some() => {
            /// List the browsers that are not asked for the second factor, newest first.
            GET "trusted-browsers" for User => totp::list_trusted() -> 200 as Vec<TrustedBrowserView>;
            /// Stop trusting a browser. This succeeds even if it was not trusted.
            DELETE "trusted-browsers/{{id}}" for User => totp::distrust() -> 204;
        }
        if config.passkeys => {
            /// Begin to register a passkey.
            /// The response is WebAuthn's `PublicKeyCredentialCreationOptionsJSON`.
            POST "passkeys/register/options" for RecentFactor => passkeys::start_registration()
                -> 200 as Value, or ["rate_limited refused user_not_found"];
            /// Register a passkey. The body is WebAuthn's `RegistrationResponseJSON`.
            POST "passkeys/register" for User => passkeys::register(RegisterPasskey)
                -> 201 as PasskeyView, or [LINKING, "invalid_passkey invalid_token refused second_factor_missing"];
            /// Begin to sign in by passkey.
            /// The response is WebAuthn's `PublicKeyCredentialRequestOptionsJSON`.
            POST "passkeys/login/options" for Anyone => passkeys::start_sign_in()
                -> 200 as Value, or ["rate_limited"];
            /// Sign in by passkey. The body is WebAuthn's `AuthenticationResponseJSON`.
            POST "passkeys/login" for Anyone => passkeys::sign_in(PasskeyLogin)
                -> 200 as AuthResponse, or [TOKEN, OPENING, "invalid_passkey"];
            /// List the passkeys, oldest first.
            GET "passkeys" for User => passkeys::list() -> 200 as Vec<PasskeyView>;
            /// Rename a passkey.
            PATCH "passkeys/{{id}}" for User => passkeys::rename(RenamePasskey)
                -> 200 as PasskeyView, or ["account_not_found"];
            /// Delete a passkey, unless it is the last sign-in method, and revoke the other
            /// sessions.
            DELETE "passkeys/{{id}}" for RecentFactor => passkeys::delete() -> 204, or [UNLINKING];
        }
        if manager.provider_names().next().is_some() => {
            /// Sign in with the single-use code from an OAuth callback.
            POST "oauth/exchange" for Anyone => oauth::exchange(ExchangeCode)
                -> 200 as AuthResponse,
                or [TOKEN, SIGN_UP, LINKING, OPENING, "account_not_linked provider_email_missing"];
            /// Link a provider with the single-use code from an OAuth callback.
            POST "oauth/link" for RecentFactor => oauth::link(LinkProvider)
                -> 201 as AccountView, or [LINKING, "invalid_token email_not_verified"];
        }
    }
    for name in manager.strategy_names() {
        table!(if true => {
            /// Sign in with one of the app's custom strategies, which defines the request body.
            POST "login/{name}" for Anyone => sign_in::login_with(StrategyLogin)
                -> 200 as AuthResponse, or [HASHING, OPENING];
        });
    }
    for name in manager.provider_names() {
        table!(if true => {
            /// Redirect the browser to the provider.
            GET "oauth/{name}" ?oauth::START_QUERY for Either => oauth::start() -> 303,
                or ["not_authenticated reauthentication_required second_factor_missing",
                    "email_not_verified",
                    "user_not_found rate_limited provider_unavailable"];
            /// Handle the provider's callback, and redirect to `next`.
            GET "oauth/{name}/callback" ?oauth_callback::FIELDS for Provider => oauth_callback::query()
                -> 303, or ["invalid_token"];
            /// Handle the callback of a provider that posts a form.
            POST "oauth/{name}/callback" ?oauth_callback::FIELDS for Provider => oauth_callback::form()
                -> 303, or ["invalid_token"];
        });
    }
    #[cfg(feature = "pages")]
    routes.extend(pages::routes(manager));
    routes
}

fn json_body<B: Body>() -> Content {
    Content { media_type: "application/json", schema: B::schema, required: B::REQUIRED }
}
