//! Turns an error into messages, and picks the form field that each appears beside.

use aura_core::AuraError;

use super::Page;

impl Page<'_> {
    /// Pairs of a field's name and a message. The name `page` means the page as a whole.
    pub(super) fn explain(&self, error: &AuraError) -> Vec<(String, String)> {
        let sent = |name: &'static str| self.fields.contains_key(name).then_some(name);
        let (field, text) = match error {
            AuraError::Validation(faults) => {
                let place = |field: &str| {
                    if self.fields.contains_key(field) { field } else { "page" }.to_owned()
                };
                return faults
                    .iter()
                    .map(|bad| (place(&bad.field), bad.fault.message.clone()))
                    .collect();
            }
            AuraError::FieldTaken(field) if self.fields.contains_key(field) => {
                (Some(field.as_str()), error.to_string())
            }
            AuraError::WeakPassword(_) => (sent("new_password"), error.to_string()),
            AuraError::InvalidCredentials if sent("email").is_none() => {
                (sent("password"), "That is not your password".into())
            }
            AuraError::InvalidCredentials if self.has_login_name() => {
                (sent("password"), "That name and password do not match".into())
            }
            AuraError::InvalidCredentials => (sent("password"), error.to_string()),
            AuraError::UserAlreadyExists if self.name == "undo-email-change" => {
                let remedy = "Another account has been made with your address since. Sign in to it, \
                              delete it or change its address, and then follow this link again.";
                (None, remedy.into())
            }
            AuraError::UserAlreadyExists => (sent("email"), error.to_string()),
            AuraError::InvalidCode => (sent("code"), error.to_string()),
            AuraError::InvalidToken if sent("email").is_some() => {
                (sent("code"), "The code is wrong or has expired".into())
            }
            AuraError::InvalidToken if self.name == "two-factor" => {
                (None, "This sign-in has expired. Please start again.".into())
            }
            AuraError::InvalidToken if self.name == "account" => {
                (None, "This set-up has expired. Please start again.".into())
            }
            AuraError::ProviderUnavailable(_) => {
                (None, "The provider is not answering. Please try again shortly.".into())
            }
            AuraError::ProviderMisconfigured(_) => (
                None,
                "Signing in this way is not set up correctly. Please use another way.".into(),
            ),
            AuraError::Storage(_) | AuraError::Internal(_) | AuraError::Config(_) => {
                (None, "Something went wrong on our side. Please try again shortly.".into())
            }
            _ => (None, error.to_string()),
        };
        vec![(field.unwrap_or("page").to_owned(), text)]
    }
}
