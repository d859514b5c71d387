//! Unicode normalisation of passwords. Keyboards and systems differ in whether `é` is one character
//! or `e` and an accent.

use aura_core::Password;
use unicode_normalization::UnicodeNormalization;

/// The most bytes in a password, once it is normalised.
pub(crate) const MAX_BYTES: usize = 1024;
/// Decomposing makes text up to three times as long.
const MAX_TYPED_BYTES: usize = 3 * MAX_BYTES;

/// The form that is hashed, which is NFC, or `None` for a password that is too long.
pub(crate) fn composed(typed: &Password) -> Option<Password> {
    let text = Some(typed.expose()).filter(|text| text.len() <= MAX_TYPED_BYTES)?;
    let composed = Password::new(String::from_iter(text.nfc()));
    // A few characters grow in NFC, and a password that fitted as it was typed stays valid.
    (text.len().min(composed.expose().len()) <= MAX_BYTES).then_some(composed)
}

/// The other Unicode forms that an imported or unnormalised hash may have been made from. They
/// depend only on the input, so the time spent trying them reveals nothing about the user.
pub(crate) fn other_forms(typed: &Password, composed: &Password) -> Vec<Password> {
    let mut forms = vec![typed.clone(), Password::new(String::from_iter(typed.expose().nfd()))];
    forms.dedup();
    forms.retain(|form| form != composed);
    forms
}
