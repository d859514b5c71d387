use std::fmt;
use std::sync::Arc;

use aura_core::{AuraError, Result, SessionToken, VerificationToken, async_trait};
use aura_manager::{Authenticated, SignInOptions, SignedIn, UserManager};
use serde_json::Value;
use url::Url;

/// A page's access to the requesting browser: its session, cookies and manager.
#[async_trait]
pub trait Visitor: Sync {
    /// The manager, with this browser's IP address and user agent.
    fn manager(&self) -> &UserManager;

    /// Who is signed in.
    async fn current(&self) -> Result<Option<Arc<Authenticated>>>;

    /// The result of [`current`](Self::current), if it has already been looked up.
    fn known(&self) -> Option<&Authenticated>;

    /// The cookie secret that identifies this browser. A client that keeps no cookies has none.
    fn browser(&self) -> Option<&SessionToken>;

    /// Options under which a new session replaces this browser's.
    fn sign_in_options(&self) -> SignInOptions;

    /// Revokes this browser's sessions and clears its cookie.
    async fn logout(&self) -> Result<()>;

    /// Resolves a `next` parameter. `None` if it is unsafe to follow, as an open redirect is.
    fn redirect_target(&self, next: &str) -> Option<Url>;

    /// The second-factor challenge that a provider's callback left in a cookie.
    fn challenge(&self) -> Option<VerificationToken>;

    /// Each plugin's section of the signed-in user's account page.
    async fn sections(&self) -> Result<Vec<SectionData>>;
}

/// A plugin's section of the account page.
#[derive(Debug)]
pub struct SectionData {
    /// The name of its template.
    pub template: &'static str,
    /// Its heading, in English.
    pub title: &'static str,
    /// What its template shows.
    pub data: Value,
}

/// A request for a page. It has passed the CSRF check.
#[derive(Clone, Copy)]
pub struct PageRequest<'a> {
    /// The page's name: the last segment of the path.
    pub page: &'a str,
    /// The query, without its `?`.
    pub query: &'a str,
    /// The form, if this is a POST.
    pub form: Option<&'a [u8]>,
    /// A form that was submitted after its session had ended. The page is prefilled with it.
    pub unsaved: Option<&'a [u8]>,
}

impl fmt::Debug for PageRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PageRequest").field(&self.page).finish()
    }
}

/// What to send back.
pub enum Answer {
    /// A page.
    Page {
        /// Its HTML.
        body: String,
        /// The error that it explains, which decides the status.
        error: Option<AuraError>,
        /// Whether submitting one of its forms may redirect to another site.
        may_leave: bool,
    },
    /// A 303.
    Redirect(String),
    /// A 303 that hands the browser a new session.
    SignedIn {
        /// That session.
        signed_in: Box<SignedIn>,
        /// The token for the trusted-browser cookie, if one was issued.
        trust: Option<SessionToken>,
        /// Where to go.
        location: String,
    },
}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Answer(..)")
    }
}

/// `?next=…`, or nothing.
pub(crate) fn with_next(next: &str) -> String {
    match next {
        "" => String::new(),
        _ => format!(
            "?next={}",
            url::form_urlencoded::byte_serialize(next.as_bytes()).collect::<String>()
        ),
    }
}
