//! `user grant` and `user revoke`.

use aura_admin::AdminManager;
use aura_core::User;
use serde_json::json;

use super::find_user;
use super::user::to_json;
use crate::args::Holding;
use crate::database::Database;
use crate::failure::{Failure, Result};
use crate::output::{Output, aside, plain};

pub(super) async fn grant(database: &Database, holding: Holding, output: Output) -> Result {
    let (console, user) = open(database, &holding).await?;
    let changed = console.grant(user.id, &holding.role).await?;
    if !user.email_verified {
        aside("warning: their email address is not verified, so be sure who made this account");
    }
    let said = if changed { "now has" } else { "already has" };
    report(&console, &user, &holding.role, (changed, said), output).await
}

pub(super) async fn revoke(database: &Database, holding: Holding, output: Output) -> Result {
    let (console, user) = open(database, &holding).await?;
    let changed = console.revoke(user.id, &holding.role).await?;
    let said = if changed { "no longer has" } else { "does not have" };
    report(&console, &user, &holding.role, (changed, said), output).await
}

async fn open(database: &Database, holding: &Holding) -> Result<(AdminManager, User)> {
    if !database.has_admin {
        let advice = "this database has no roles; start the app once with the `admin` plugin, and let it create its tables";
        return Err(Failure::new("not_migrated", advice));
    }
    let manager = database.manager()?;
    Ok((AdminManager::of(&manager)?, find_user(&manager, &holding.who.user).await?))
}

async fn report(
    console: &AdminManager,
    user: &User,
    role: &str,
    (changed, said): (bool, &str),
    output: Output,
) -> Result {
    let mut json = to_json(user);
    json["roles"] = json!(console.user(user.id).await?.user.roles);
    json["changed"] = changed.into();
    output.show(
        json,
        format!("{} ({}) {said} the role {}.", plain(user.email.as_str()), user.id, plain(role)),
    )
}
