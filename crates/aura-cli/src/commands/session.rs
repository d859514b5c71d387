use aura_core::{Session, SessionId, User};
use serde_json::{Value, json};

use super::{find_user, point_to_next_page};
use crate::args::SessionCommand;
use crate::database::{Access, Database, settings};
use crate::failure::Result;
use crate::output::{Output, count, table, time};
use crate::prompt;

pub(super) async fn run(command: SessionCommand, output: Output) -> Result {
    use SessionCommand::{List, Revoke};
    let access = if matches!(command, List { .. }) { Access::ReadUsers } else { Access::Write };
    let manager = Database::open(settings()?, access).await?.manager()?;
    let ended = match command {
        List { user: Some(who), .. } => {
            let user = find_user(&manager, &who).await?;
            let sessions = manager.list_sessions(user.id).await?.into_iter();
            return list(
                &sessions.map(|session| (session, user.clone())).collect::<Vec<_>>(),
                None,
                output,
            );
        }
        List { paging, .. } => {
            let page = manager.list_all_sessions(&paging.into()).await?;
            return list(&page.items, page.next, output);
        }
        Revoke { id: Some(id), .. } => manager.revoke_any_session(id).await.map(|()| 1)?,
        Revoke { user: Some(who), .. } => {
            manager.revoke_sessions(find_user(&manager, &who).await?.id, None).await?
        }
        Revoke { yes, .. } => {
            prompt::confirm("sign every user out", yes)?;
            manager.revoke_all_sessions().await?
        }
    };
    output.show(json!({ "revoked": ended }), format!("Ended {}.", count(ended, "session")))
}

fn list(sessions: &[(Session, User)], next: Option<SessionId>, output: Output) -> Result {
    let json = Value::from_iter(sessions.iter().map(|(session, user)| {
        json!({
            "id": session.id,
            "user_id": user.id,
            "email": user.email,
            "auth_method": session.auth_method,
            "second_factor": session.second_factor,
            "created_at": session.created_at,
            "expires_at": session.expires_at,
            "ip_address": session.ip_address,
            "user_agent": session.user_agent,
        })
    }));
    let header = ["ID", "USER", "METHOD", "OPENED", "EXPIRES", "FROM", "AGENT"].map(String::from);
    let rows = sessions.iter().map(|(session, user)| {
        [
            session.id.to_string(),
            user.email.to_string(),
            session.auth_method.clone(),
            time(session.created_at),
            time(session.expires_at),
            session.ip_address.clone().unwrap_or_default(),
            session.user_agent.as_deref().unwrap_or_default().chars().take(60).collect(),
        ]
    });
    output
        .show(json!({ "sessions": json, "next": next }), table([header].into_iter().chain(rows)))?;
    point_to_next_page(output, next);
    Ok(())
}
