//! The response bodies of the built-in routes.

use aura_core::uuid::Uuid;
use aura_core::{Account, AccountId, Schema, Session, SessionId, Table, Timestamp, User, UserId};
use aura_manager::Passkey;
use serde::{Serialize, Serializer};
use serde_json::Value;

use super::shape::{Maybe, Member, Object, Shape, Shapes, object};

macro_rules! answers {
    ($($name:ident as $title:literal {
        $($(#[doc = $about:literal])* $(#[serde $serde:tt])? $field:ident: $type:ty,)*
    })*) => {$(
        #[derive(Serialize)]
        pub(crate) struct $name<'a> {
            $($(#[doc = $about])* $(#[serde $serde])? pub(crate) $field: $type,)*
        }

        object!($name<'a> as $title; $($(#[doc = $about])* $field: $type,)*);
    )*};
}

answers! {
    UserView as "User" {
        id: UserId,
        name: &'a str,
        email: &'a str,
        email_verified: bool,
        image: Option<&'a str>,
        created_at: Timestamp,
        updated_at: Timestamp,
        #[serde(flatten)]
        extra: PublicFields<'a>,
    }
    AuthResponse as "AuthResponse" {
        user: UserView<'a>,
        session: NewSession<'a>,
    }
    NewSession as "NewSession" {
        id: SessionId,
        /// The session token. Omitted when the `token_in_body` setting is off.
        #[serde(skip_serializing_if = "Maybe::is_absent")]
        token: Maybe<&'a str>,
        expires_at: Timestamp,
        /// Who is acting as the user, if this is an impersonation.
        #[serde(skip_serializing_if = "Maybe::is_absent")]
        impersonated_by: Maybe<UserId>,
    }
    SessionView as "Session" {
        id: SessionId,
        expires_at: Timestamp,
        created_at: Timestamp,
        ip_address: Option<&'a str>,
        user_agent: Option<&'a str>,
        /// Whether this is the session that made the request.
        current: bool,
        /// Who is acting as the user, if this is an impersonation.
        #[serde(skip_serializing_if = "Maybe::is_absent")]
        impersonated_by: Maybe<UserId>,
    }
    AccountView as "Account" {
        id: AccountId,
        /// `credential` for a password, `passkey`, `totp`, or a provider's name.
        provider_id: &'a str,
        account_id: &'a str,
        created_at: Timestamp,
    }
    PasskeyView as "Passkey" {
        id: AccountId,
        name: &'a str,
        created_at: Timestamp,
        last_used_at: Option<Timestamp>,
    }
    TrustedBrowserView as "TrustedBrowser" {
        id: Uuid,
        user_agent: Option<&'a str>,
        created_at: Timestamp,
        expires_at: Timestamp,
    }
    Enrollment as "TotpEnrollment" {
        /// The TOTP secret in base32, for manual entry.
        secret: &'a str,
        /// The secret as an `otpauth:` URI, for a QR code.
        uri: &'a str,
    }
    RecoveryCodes as "RecoveryCodes" {
        recovery_codes: Vec<&'a str>,
    }
    Message as "Message" {
        detail: &'a str,
    }
    Failure as "Error" {
        /// A sentence for the user.
        detail: &'a str,
        /// A stable error code for programs to match on.
        code: &'a str,
        /// With `two_factor_required`, the challenge to send to `two-factor/verify`.
        #[serde(skip_serializing_if = "Maybe::is_absent")]
        challenge: Maybe<&'a str>,
    }
    Invalid as "ValidationError" {
        detail: Vec<Fault<'a>>,
        code: &'a str,
    }
    Fault as "Fault" {
        /// `body`, `path` or `query`, followed by the field's name unless that whole part is
        /// invalid.
        loc: Vec<&'a str>,
        msg: &'a str,
        r#type: &'a str,
    }
}

impl<'a> UserView<'a> {
    pub(crate) fn new(user: &'a User, schema: &'a Schema) -> Self {
        let User { id, email_verified, created_at, updated_at, .. } = *user;
        let (name, email, image) = (&user.name, user.email.as_str(), user.image.as_deref());
        Self {
            id,
            name,
            email,
            email_verified,
            image,
            created_at,
            updated_at,
            extra: PublicFields { user, schema },
        }
    }
}

pub(crate) struct PublicFields<'a> {
    user: &'a User,
    schema: &'a Schema,
}

impl Serialize for PublicFields<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let public = self.schema.fields(Table::User).filter(|spec| spec.public);
        serializer.collect_map(public.map(|spec| (spec.name, self.user.extra.value(spec.name))))
    }
}

impl Shape for PublicFields<'_> {
    fn schema(shapes: &mut Shapes<'_>) -> Value {
        Value::schema(shapes)
    }

    fn add_to(object: &mut Object, _: Member, shapes: &mut Shapes<'_>) {
        shapes.add_extra(object, true, |spec| spec.public);
    }
}

impl<'a> SessionView<'a> {
    pub(crate) fn new(session: &'a Session, current: SessionId) -> Self {
        let Session { id, expires_at, created_at, .. } = *session;
        let (ip_address, user_agent) =
            (session.ip_address.as_deref(), session.user_agent.as_deref());
        let (current, impersonated_by) = (id == current, Maybe(session.impersonated_by()));
        Self { id, expires_at, created_at, ip_address, user_agent, current, impersonated_by }
    }
}

impl<'a> From<&'a Account> for AccountView<'a> {
    fn from(Account { id, provider_id, account_id, created_at, .. }: &'a Account) -> Self {
        Self { id: *id, provider_id, account_id, created_at: *created_at }
    }
}

impl<'a> From<&'a Passkey> for PasskeyView<'a> {
    fn from(Passkey { id, name, created_at, last_used_at, .. }: &'a Passkey) -> Self {
        Self { id: *id, name, created_at: *created_at, last_used_at: *last_used_at }
    }
}
