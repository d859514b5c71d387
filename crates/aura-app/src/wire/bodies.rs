//! The request bodies of the built-in routes.

use aura_core::{
    AuraError, Credentials, Email, ImageUrl, InvalidValue, Name, Password, Result, Schema, Secret,
    VerificationToken,
};
use serde_json::{Map, Value};

use super::fields::{Input, WritableFields};
use super::shape::{Maybe, Member, Object, Shape, Shapes, object};

pub(crate) trait Body: Shape + Sized {
    const REQUIRED: bool = true;

    fn read(bytes: &[u8], schema: &Schema) -> Result<Self>;
}

/// Safe on hostile input: serde_json rejects nesting deeper than 128, and its syntax errors give a
/// position without quoting the input.
pub(crate) fn parse_object(bytes: &[u8]) -> Result<Map<String, Value>> {
    match serde_json::from_slice(bytes) {
        Ok(Value::Object(fields)) => Ok(fields),
        Ok(_) => Err(InvalidValue::new("dict_type", "The body must be a JSON object").into()),
        Err(error) => {
            Err(InvalidValue::new("json_invalid", format!("The body is not JSON: {error}")).into())
        }
    }
}

impl<B: Body> Body for Maybe<B> {
    const REQUIRED: bool = false;

    fn read(bytes: &[u8], schema: &Schema) -> Result<Self> {
        (!bytes.is_empty()).then(|| B::read(bytes, schema)).transpose().map(Self)
    }
}

macro_rules! bodies {
    ($($name:ident { $($(#[doc = $about:literal])* $field:ident: $type:ty,)* })*) => {$(
        pub(crate) struct $name {
            $($(#[doc = $about])* pub(crate) $field: $type,)*
        }

        object!($name as concat!(stringify!($name), "Request"); $($(#[doc = $about])* $field: $type,)*);

        impl Body for $name {
            /// One error lists every bad field.
            fn read(bytes: &[u8], schema: &Schema) -> Result<Self> {
                let (fields, mut faults) = (Credentials::from(parse_object(bytes)?), Vec::new());
                $(let $field = match <$type as Input>::read(&fields, stringify!($field), schema) {
                    Err(AuraError::Validation(more)) => {
                        faults.extend(more);
                        None
                    }
                    outcome => Some(outcome?),
                };)*
                let ($(Some($field),)*) = ($($field,)*) else { return Err(AuraError::Validation(faults)) };
                Ok(Self { $($field),* })
            }
        }
    )*};
}

bodies! {
    Register {
        /// At most 255 characters. It may be empty.
        name: Name,
        email: Email,
        password: Password,
        extra: WritableFields,
        remember: Remember,
    }
    Login {
        email: Email,
        password: Password,
        remember: Remember,
    }
    StrategyLogin {
        credentials: Credentials,
        remember: Remember,
    }
    Reauthenticate {
        /// Required unless `code` is given.
        password: Maybe<Password>,
        /// A TOTP or recovery code, where TOTP is on.
        code: Maybe<Secret>,
    }
    UpdateUser {
        name: Maybe<Name>,
        /// An http or https URL. Null clears it.
        image: Maybe<Option<ImageUrl>>,
        extra: WritableFields,
    }
    ChangePassword {
        current_password: Password,
        new_password: Password,
    }
    ResetPassword {
        token: VerificationToken,
        new_password: Password,
    }
    SendMail {
        email: Email,
    }
    SendVerification {
        /// Defaults to the signed-in user's email address.
        email: Maybe<Email>,
    }
    VerifyEmail {
        token: VerificationToken,
    }
    ChangeEmail {
        new_email: Email,
    }
    VerifyMagicLink {
        token: VerificationToken,
        remember: Remember,
    }
    VerifyEmailCode {
        email: Email,
        code: Secret,
        remember: Remember,
    }
    ConfirmTotp {
        code: Secret,
    }
    VerifyTwoFactor {
        challenge: VerificationToken,
        /// A TOTP or recovery code.
        code: Secret,
        remember: Remember,
        /// Sets a cookie with which this browser skips the second factor, if the app allows that.
        trust_browser: Maybe<bool>,
    }
    RegisterPasskey {
        credential: Credentials,
        name: Maybe<Name>,
    }
    PasskeyLogin {
        credential: Credentials,
        remember: Remember,
    }
    RenamePasskey {
        name: Name,
    }
    ExchangeCode {
        code: VerificationToken,
        code_verifier: Secret,
        remember: Remember,
    }
    LinkProvider {
        code: VerificationToken,
        code_verifier: Secret,
    }
}

/// "Remember me": whether the cookie persists after the browser is closed.
pub(crate) struct Remember(pub(crate) bool);

impl Input for Remember {
    fn read(fields: &Credentials, name: &str, schema: &Schema) -> Result<Self> {
        Ok(Self(<Maybe<bool> as Input>::read(fields, name, schema)?.0.unwrap_or(true)))
    }
}

impl Shape for Remember {
    fn schema(_: &mut Shapes<'_>) -> Value {
        serde_json::json!({ "type": "boolean", "default": true })
    }

    fn add_to(object: &mut Object, member: Member, shapes: &mut Shapes<'_>) {
        let about = "False gives a cookie that ends with the browser.";
        object.add(Member { about, required: false, ..member }, Self::schema(shapes));
    }
}
