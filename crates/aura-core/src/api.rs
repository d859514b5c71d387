//! This crate's own public items, for the adapters to re-export whole.

pub use async_trait::async_trait;

pub use crate::backend::{
    AdminStore, Backend, BackendError, BackendResult, CredentialChange, EndSessions, Listing,
    LiveSession, RateLimitStore, SessionCursor, SessionTerms, Taken, Unique, UserUpdate,
};
pub use crate::client::Client;
pub use crate::clock::{Clock, SystemClock, Timestamp};
pub use crate::config::{Config, ConfigError, IntoSetting, PasswordScheme, SameSite};
pub use crate::email::Email;
pub use crate::error::{AuraError, FieldError, InvalidValue, Result};
pub use crate::event::{Event, EventKind, SessionEndReason};
pub use crate::extension::{ErrorCode, Notice, PluginEvent};
pub use crate::factor::TotpEnrollment;
pub use crate::field::{Extras, Field, FieldSpec};
pub use crate::field_value::{FieldKind, FieldType, FieldValue};
pub use crate::hooks::{DeleteAttempt, Hooks, SignInAttempt, SignUpAttempt};
pub use crate::id::{AccountId, SessionId, UserId, VerificationId};
pub use crate::jwt::{Claims, JwtError, TokenHelper};
pub use crate::mail::{Letter, Mail, MailContent, MailError, MailKind, MailTemplates, Mailer};
pub use crate::model::{Account, Session, User, Verification};
pub use crate::oauth::{Authorization, Identity, OAuthCallback, OAuthProvider, ProviderTokens};
pub use crate::profile::{ImageUrl, Name};
pub use crate::schema::{Model, Schema, Table};
pub use crate::secret::{Password, PasswordHash, Secret};
pub use crate::strategy::{Credentials, PasswordCheck, Strategy, StrategyContext};
pub use crate::token::{SessionToken, TokenDigest, VerificationToken};
pub use crate::transport::{RequestHeaders, ResponseHeaders, TokenPlace, Transport};
