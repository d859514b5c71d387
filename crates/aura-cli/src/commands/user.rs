use aura_core::{AuraError, Backend, Email, Listing, Name, User, UserId};
use aura_manager::NewUser;
use serde_json::{Value, json};

use super::{find_user, point_to_next_page, role};
use crate::args::{UserCommand, Who};
use crate::database::{Access, Database, settings};
use crate::failure::Result;
use crate::fields::{self, Fields};
use crate::output::{Output, aside, plain, table, time, yes_or_no};
use crate::prompt;

pub(super) async fn run(command: UserCommand, output: Output) -> Result {
    use UserCommand::*;
    let access =
        if matches!(command, Show(_) | List(_)) { Access::ReadUsers } else { Access::Write };
    let database = Database::open(settings()?, access).await?;
    let manager = match command {
        Create { .. } | SetPassword(_) | ResetTwoFactor(_) | Recover { .. } => {
            database.manager_for_credentials()?
        }
        Disable(_) | Delete { .. } => database.manager_for_plugins().await?,
        _ => database.manager()?,
    };
    let find = async |who: Who| find_user(&manager, &who.user).await;
    let (user, done) = match command {
        Show(who) => return show(&database, find(who).await?.id, output).await,
        List(paging) => return list(&database, paging.into(), output).await,
        Grant(holding) => return role::grant(&database, holding, output).await,
        Revoke(holding) => return role::revoke(&database, holding, output).await,
        Create { email, name, verified, no_password } => {
            let name = Name::parse(&name).map_err(|fault| AuraError::from(fault.at("name")))?;
            let mut new = NewUser::new(name, Email::parse(&email)?);
            new.email_verified = verified;
            let password = (!no_password).then(prompt::new_password).transpose()?;
            (manager.create_user(new, password.as_ref()).await?, "Created")
        }
        Disable(who) => (manager.disable_user(find(who).await?.id).await?, "Disabled"),
        Enable(who) => (manager.enable_user(find(who).await?.id).await?, "Enabled"),
        Verify(who) => (manager.mark_email_verified(find(who).await?.id).await?, "Verified"),
        SetPassword(who) => {
            let id = find(who).await?.id;
            (
                manager.set_password(id, &prompt::new_password()?).await?,
                "Set the password and ended the sessions of",
            )
        }
        ResetTwoFactor(who) => {
            let user = find(who).await?;
            let was_on = manager.reset_two_factor(user.id).await?;
            (
                user,
                if was_on {
                    "Turned TOTP off and ended the sessions of"
                } else {
                    "TOTP was already off for"
                },
            )
        }
        Recover { who, email, yes } => {
            let (user, email) = (find(who).await?, email.as_deref().map(Email::parse).transpose()?);
            let owner = email.as_ref().unwrap_or(&user.email);
            prompt::confirm(&format!("hand {} to whoever reads {owner}", user.email), yes)?;
            let user = manager.recover_account(user.id, email).await?;
            if user.disabled {
                aside(
                    "the user is disabled, so no mail was sent; enable them, and have them ask for a password reset",
                );
            } else if !manager.has_mailer() {
                aside(
                    "AURA_SMTP_URL is not set, so no mail was sent; the user must ask for a password reset",
                );
            }
            (user, "Removed every way to sign in, and ended the sessions, of")
        }
        Delete { who, yes } => {
            let user = find(who).await?;
            prompt::confirm(&format!("delete {} for good", user.email), yes)?;
            manager.delete_user(user.id).await?;
            (user, "Deleted")
        }
    };
    manager.shutdown().await;
    output.show(to_json(&user), format!("{done} {} ({}).", plain(user.email.as_str()), user.id))
}

pub(super) fn to_json(user: &User) -> Value {
    let mut json = json!(user);
    json["disabled"] = user.disabled.into();
    json
}

async fn show(database: &Database, id: UserId, output: Output) -> Result {
    let (manager, backend) =
        (database.manager()?, database.backend_with(&Fields::of(&database.survey), &[])?);
    let user = backend.get_user_by_id(id).await?.ok_or(AuraError::UserNotFound)?;
    let (accounts, sessions) =
        (manager.list_accounts(id).await?, manager.list_sessions(id).await?.len());

    let mut json = to_json(&user);
    json["extra"] = fields::to_json(&user.extra);
    json["sessions"] = sessions.into();
    json["accounts"] = Value::from_iter(accounts.iter().map(|account| {
        json!({
            "id": account.id,
            "provider_id": account.provider_id,
            "account_id": account.account_id,
            "created_at": account.created_at,
        })
    }));
    let providers: Vec<_> = accounts.iter().map(|account| account.provider_id.as_str()).collect();
    let built_in = [
        ("id", user.id.to_string()),
        ("email", user.email.to_string()),
        ("name", user.name.clone()),
        ("image", user.image.clone().unwrap_or_default()),
        ("verified", yes_or_no(user.email_verified)),
        ("disabled", yes_or_no(user.disabled)),
        ("created", time(user.created_at)),
        ("updated", time(user.updated_at)),
        ("accounts", providers.join(", ")),
        ("sessions", sessions.to_string()),
    ];
    let extra = user.extra.iter().map(|(name, value)| (name, json!(value).to_string()));
    output.show(
        json,
        table(built_in.into_iter().chain(extra).map(|(name, value)| [name.into(), value])),
    )
}

async fn list(database: &Database, listing: Listing<UserId>, output: Output) -> Result {
    let page = database.manager()?.list_users(&listing).await?;
    let header = ["ID", "EMAIL", "NAME", "VERIFIED", "DISABLED", "CREATED"].map(String::from);
    let rows = page.items.iter().map(|user| {
        let (verified, disabled) = (yes_or_no(user.email_verified), yes_or_no(user.disabled));
        [
            user.id.to_string(),
            user.email.to_string(),
            user.name.clone(),
            verified,
            disabled,
            time(user.created_at),
        ]
    });
    let users = Value::from_iter(page.items.iter().map(to_json));
    output.show(
        json!({ "users": users, "next": page.next }),
        table([header].into_iter().chain(rows)),
    )?;
    point_to_next_page(output, page.next);
    Ok(())
}
