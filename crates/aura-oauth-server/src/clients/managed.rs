//! Clients that administrators or the app's code store in the database.

use aura_app::plugin::{Batch, ID, Paging};
use aura_app::uuid::Uuid;
use aura_app::{InvalidValue, ListPage, PluginEvent, Result, Secret, UserManager};

use super::{MANAGED, columns_of, new_row, read};
use crate::errors::{NO_CLIENT, TOO_MANY_CLIENTS};
use crate::events::{CLIENT_CREATED, CLIENT_DELETED, CLIENT_UPDATED, event};
use crate::manager::OAuthServerManager;
use crate::metadata::{ClientMetadata, OAuthClient, Origin};
use crate::secrets::{self, CLIENT_SECRET_PREFIX};
use crate::tables::{CLIENTS, MAY_EXPIRE, ORIGIN, SECRET};

const MAX_MANAGED: u64 = 10_000;

impl OAuthServerManager {
    /// Returns a page of the stored clients, including self-registered ones. Clients declared in
    /// code are not listed.
    ///
    /// # Errors
    ///
    /// `AuraError::Validation` if the page limit is out of range.
    pub async fn clients(&self, paging: Paging) -> Result<ListPage<OAuthClient, Uuid>> {
        let page = self.manager.records().list(CLIENTS.all(), paging).await?;
        Ok(ListPage::new(page.items.iter().map(read).collect::<Result<_>>()?, page.next))
    }

    /// Stores a public client, which has no secret.
    ///
    /// # Errors
    ///
    /// `AuraError::Validation` if the metadata is invalid, and `too_many_oauth_clients` (409) if
    /// there are already 10,000 clients, not counting self-registered ones.
    pub async fn create_public_client(&self, metadata: ClientMetadata) -> Result<OAuthClient> {
        self.create_client(metadata, None).await
    }

    /// Stores a confidential client, and returns it with its secret. Only a hash of the secret is
    /// stored, so it cannot be read again.
    ///
    /// # Errors
    ///
    /// The same as [`create_public_client`](Self::create_public_client).
    pub async fn create_confidential_client(
        &self,
        metadata: ClientMetadata,
    ) -> Result<(OAuthClient, Secret)> {
        let secret = secrets::generate(CLIENT_SECRET_PREFIX)?;
        Ok((self.create_client(metadata, Some(&secret)).await?, secret))
    }

    /// Replaces a stored client's metadata. Updating a self-registered client approves it: it is no
    /// longer marked as unverified, and does not expire. Existing access tokens keep their scopes
    /// until they expire.
    ///
    /// # Errors
    ///
    /// `oauth_client_not_found` (404) if no stored client has this id, and `AuraError::Validation`
    /// if the metadata is invalid.
    pub async fn update_client(&self, id: Uuid, metadata: ClientMetadata) -> Result<OAuthClient> {
        let metadata = metadata.checked(Origin::Managed, &self.state.resources)?;
        let (client, this) = (self.stored_client(id).await?, CLIENTS.by(ID, id));

        let batch = Batch::new()
            .update_or(this.clone(), ORIGIN, MANAGED, NO_CLIENT)
            .and_set(MAY_EXPIRE, None);
        let updated = event(CLIENT_UPDATED, &client.id).with("trusted", metadata.trusted);
        self.change_client(batch.update_values(this, columns_of(&metadata).values), updated)
            .await?;
        Ok(OAuthClient { metadata, origin: Origin::Managed, expires_at: None, ..client })
    }

    /// Gives a stored confidential client a new secret. The old one stops working at once.
    ///
    /// # Errors
    ///
    /// `oauth_client_not_found` (404) if no stored client has this id, and `AuraError::Validation`
    /// if it is a public client.
    pub async fn replace_client_secret(&self, id: Uuid) -> Result<(OAuthClient, Secret)> {
        let (client, secret) =
            (self.stored_client(id).await?, secrets::generate(CLIENT_SECRET_PREFIX)?);
        if !client.is_confidential() {
            return Err(InvalidValue::new("value_error", "A public client has no secret")
                .at("id")
                .into());
        }
        let batch =
            Batch::new().update_or(CLIENTS.by(ID, id), SECRET, secrets::digest(&secret), NO_CLIENT);
        self.change_client(batch, event(CLIENT_UPDATED, &client.id).with("changed", "secret"))
            .await?;
        Ok((client, secret))
    }

    /// Deletes a stored client, with every user's consent to it and all of its tokens.
    ///
    /// # Errors
    ///
    /// `oauth_client_not_found` (404) if no stored client has this id.
    pub async fn delete_client(&self, id: Uuid) -> Result<()> {
        let batch = Batch::new().delete_or(CLIENTS.by(ID, id), NO_CLIENT);
        self.change_client(batch, event(CLIENT_DELETED, &id.to_string())).await
    }

    pub(crate) async fn stored_client(&self, id: Uuid) -> Result<OAuthClient> {
        Ok(self.find_client(&id.to_string()).await?.ok_or(NO_CLIENT)?)
    }

    async fn create_client(
        &self,
        metadata: ClientMetadata,
        secret: Option<&Secret>,
    ) -> Result<OAuthClient> {
        let metadata = metadata.checked(Origin::Managed, &self.state.resources)?;
        let row = new_row(&metadata, MANAGED, self.manager.now())
            .with(SECRET, secret.map(secrets::digest));
        let client = read(&row)?;
        let batch = Batch::new().insert(row).at_most(
            MAX_MANAGED,
            CLIENTS.by(ORIGIN, MANAGED),
            TOO_MANY_CLIENTS,
        );
        let created = event(CLIENT_CREATED, &client.id).with("trusted", metadata.trusted);
        self.change_client(batch, created).await.map(|()| client)
    }

    /// Applies the change and reports the event, under the acting administrator if there is one.
    async fn change_client(&self, batch: Batch, event: PluginEvent) -> Result<()> {
        let admin = match self.manager.actor() {
            Some(id) => Some(self.manager.get_user(id).await?),
            None => None,
        };
        let steps = |manager: UserManager| async move {
            manager.records().apply(batch).await?;
            match admin {
                Some(admin) => manager.report(event, &admin).await,
                None => manager.report_about(event, None).await,
            }
            Ok(())
        };
        self.manager.run_uncancellable(steps).await
    }
}
