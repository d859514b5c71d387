use crate::Config;

const HOUR: u64 = 3600;

impl Config {
    /// Tightens the settings so that they meet every requirement of OWASP ASVS 5.0 level 2, on
    /// authentication and sessions, that a library can meet. A setting that is already stricter
    /// stays. Call it after the other setters, because a later setter overrides it.
    ///
    /// It needs the `breach-check` feature. The manual's ASVS page lists what it sets.
    ///
    /// ```
    /// let config = aura_core::Config::default().cookie_transport(true).hardened();
    /// assert_eq!(config.cookie_name, "__Host-aura_token");
    /// ```
    #[must_use]
    pub fn hardened(mut self) -> Self {
        let at_most = |setting: Option<u64>, limit: u64| Some(setting.unwrap_or(limit).min(limit));
        self.session_idle_seconds =
            at_most(self.session_idle_seconds, HOUR.min(self.session_lifetime_seconds));
        self.provider_session_lifetime_seconds =
            at_most(self.provider_session_lifetime_seconds, 8 * HOUR);
        self.password_min_length = self.password_min_length.max(8);
        // 24 characters are 120 bits. Below 112 bits, ASVS requires a password hash for the code.
        self.recovery_code_length = self.recovery_code_length.max(24);
        if self.cookie_transport {
            self.harden_cookie();
        }
        self.breach_check(true)
            .breach_check_required(true)
            .fresh_to_revoke_sessions(true)
            .totp_drift(false)
            .rate_limit(true)
    }

    fn harden_cookie(&mut self) {
        (self.cookie_secure, self.cookie_httponly) = (true, true);
        // A Bearer client has no other way to learn its token.
        self.token_in_body &= self.bearer_transport == Some(true);
        let name = self.cookie_name.to_ascii_lowercase();
        if !name.starts_with("__host-") && !name.starts_with("__secure-") {
            let is_shared = self.cookie_domain.is_some() || self.cookie_path != "/";
            self.cookie_name.insert_str(0, if is_shared { "__Secure-" } else { "__Host-" });
        }
    }
}
