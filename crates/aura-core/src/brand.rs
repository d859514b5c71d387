//! The app's colour and logo, for pages and mails.

use url::Url;

use crate::{Config, ConfigError};

impl Config {
    /// `accent_color`, and whichever of black and white is easier to read on it.
    #[doc(hidden)]
    pub fn accent(&self) -> Result<(&str, &'static str), ConfigError> {
        let digits = self
            .accent_color
            .strip_prefix('#')
            .filter(|d| d.len() == 6 && d.bytes().all(|b| b.is_ascii_hexdigit()));
        let rgb = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
        let [_, red, green, blue] = rgb
            .ok_or_else(|| ConfigError::setting("accent_color", "must be like #1d4ed8"))?
            .to_be_bytes();
        // Relative luminance as WCAG defines it; at 0.179 black and white contrast equally.
        let linear = |channel: u8| ((f64::from(channel) / 255.0 + 0.055) / 1.055).powf(2.4);
        let luminance = 0.2126 * linear(red) + 0.7152 * linear(green) + 0.0722 * linear(blue);
        Ok((&self.accent_color, if luminance > 0.179 { "#000" } else { "#fff" }))
    }

    /// `logo_url` as an absolute URL. Other hosts are rejected, so that opening a page or a mail
    /// sends no request to a third party.
    #[doc(hidden)]
    pub fn logo(&self) -> Result<Option<String>, ConfigError> {
        let own = |logo: &str| {
            if logo.starts_with("data:image/") {
                return Some(logo.to_owned());
            }
            let base = Url::parse(self.base_url.as_deref()?).ok()?;
            base.join(logo).ok().filter(|url| url.origin() == base.origin()).map(String::from)
        };
        let foreign =
            || ConfigError::setting("logo_url", "must be a path of this app, or a data: image");
        self.logo_url.as_deref().map(|logo| own(logo).ok_or_else(foreign)).transpose()
    }
}
