//! The app's own pages. Those for signing in, the account, teams, keys and admins are Aura's.

use aura_axum::organizations::{Membership, OrganizationManager};
use aura_axum::records::Paging;
use aura_axum::{Auth, CurrentUser, Granted};
use axum::Form;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Redirect, Response};
use minijinja::Environment;
use minijinja::value::Serde;
use serde_json::{Value, json};

use crate::error::Error;
use crate::notes::{NewNote, Notes};

pub(crate) async fn home(auth: Auth, user: CurrentUser) -> Result<Html<String>, Error> {
    let organizations = OrganizationManager::of(auth.manager())?;
    let page = organizations.list(user.id, Paging::default().limit(100)).await?;
    let teams = page
        .items
        .iter()
        .map(|it| &it.organization)
        .map(|team| json!({ "id": team.id, "name": team.name }));
    render(include_str!("../templates/home.html"), json!({ "teams": teams.collect::<Value>() }))
}

pub(crate) async fn team(
    State(notes): State<Notes>,
    member: Granted<Membership>,
) -> Result<Html<String>, Error> {
    team_page(&notes, &member, Value::Null).await
}

/// The form needs no CSRF token: the route's guard refuses a cross-site write.
pub(crate) async fn add(
    State(notes): State<Notes>,
    member: Granted<Membership>,
    Form(new): Form<NewNote>,
) -> Result<Response, Error> {
    match notes.add(&member, &new.body).await {
        Ok(_) => Ok(Redirect::to(&format!("/teams/{}", member.organization().id)).into_response()),
        Err(Error::Invalid(problem)) => {
            let draft = json!({ "body": new.body, "problem": problem });
            Ok((StatusCode::BAD_REQUEST, team_page(&notes, &member, draft).await?).into_response())
        }
        Err(error) => Err(error),
    }
}

pub(crate) async fn stats(State(notes): State<Notes>) -> Result<Html<String>, Error> {
    render(include_str!("../templates/stats.html"), json!({ "count": notes.count().await? }))
}

async fn team_page(
    notes: &Notes,
    member: &Membership,
    draft: Value,
) -> Result<Html<String>, Error> {
    let (team, notes) = (member.organization(), notes.list(member).await?);
    let context = json!({ "id": team.id, "name": team.name, "notes": notes, "draft": draft });
    render(include_str!("../templates/team.html"), context)
}

/// A name that ends in `.html` has MiniJinja escape every value, which stops XSS.
fn render(template: &str, context: Value) -> Result<Html<String>, Error> {
    let mut templates = Environment::new();
    templates.add_template("layout.html", include_str!("../templates/layout.html"))?;
    Ok(Html(templates.render_named_str("page.html", template, Serde(&context))?))
}
