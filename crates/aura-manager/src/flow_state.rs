//! The state between two steps of a multi-step flow. It is stored as an encrypted verification, so
//! it expires, is single-use, and lets any instance handle the next step.

use aura_core::{AuraError, Result, Table, TokenDigest, User, Verification};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::UserManager;
use crate::purpose::Purpose;

pub(crate) struct FlowState<T> {
    pub(crate) verification: Verification,
    /// The user the flow was started for. Their credentials have not changed since.
    pub(crate) user: Option<User>,
    pub(crate) state: T,
}

impl UserManager {
    /// The key of a stored state. Only a request that supplies all the same parts can find it.
    pub(crate) fn flow_key(&self, purpose: Purpose, parts: &[&str]) -> TokenDigest {
        TokenDigest::keyed(&self.shared.secret, &[&[purpose.name()], parts].concat())
    }

    pub(crate) async fn save_flow_state(
        &self,
        purpose: Purpose,
        key: TokenDigest,
        user: Option<&User>,
        state: &impl Serialize,
    ) -> Result<()> {
        let now = self.now();
        let mut step = Verification::new(
            purpose.name(),
            key.to_hex(),
            key,
            now,
            now + purpose.lifetime(self.config()),
        );
        step.user_id = user.map(|user| user.id);
        step.credential_version = user.map_or(0, |user| user.credential_version);
        step.data = Some(self.encrypt(&step.identifier, state)?);
        step.extra = self.schema().defaults(Table::Verification);
        let stored = self.backend().create_verification(&step).await?;
        if stored { Ok(()) } else { Err(AuraError::UserNotFound) }
    }

    /// Reads the state, and counts one of the `tries` that it allows.
    pub(crate) async fn try_flow_state<T: DeserializeOwned>(
        &self,
        purpose: Purpose,
        key: TokenDigest,
        tries: u32,
    ) -> Result<FlowState<T>> {
        let found =
            self.backend().attempt_verification(purpose.name(), &key.to_hex(), tries).await?;
        let verification =
            found.filter(|found| found.expires_at > self.now()).ok_or(AuraError::InvalidToken)?;
        let user = match verification.user_id {
            Some(id) => {
                let unchanged =
                    |user: &User| user.credential_version == verification.credential_version;
                Some(
                    self.backend()
                        .get_user_by_id(id)
                        .await?
                        .filter(unchanged)
                        .ok_or(AuraError::InvalidToken)?,
                )
            }
            None => None,
        };
        let state = self.decrypt(&verification.identifier, verification.data.as_ref())?;
        Ok(FlowState { verification, user, state })
    }

    /// Reads the state and deletes it, so it is used up even if the rest of the flow fails.
    pub(crate) async fn take_flow_state<T: DeserializeOwned>(
        &self,
        purpose: Purpose,
        key: TokenDigest,
    ) -> Result<FlowState<T>> {
        let step = self.try_flow_state(purpose, key, 1).await?;
        self.spend(&step.verification).await.map(|()| step)
    }
}
