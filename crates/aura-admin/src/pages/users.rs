//! The list of users, and the page that creates one.

use aura_app::plugin::{Form, Paging, Query, Registry, Request, Route, View};
use aura_app::serde_json::json;
use aura_app::uuid::Uuid;
use aura_app::{Result, url};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{needing, page};
use crate::console::AdminManager;
use crate::permissions::{CREATE_USERS, READ_USERS};
use crate::rights::Rights;
use crate::routes::CreateRequest;

const LIST: &str = "admin-users.html";
const FORM: &str = "admin-new-user.html";

pub(super) fn declare(registry: &mut Registry) {
    registry
        .route(Route::page("admin", needing(READ_USERS)), list)
        .route(
            Route::page("admin/new-user", needing(CREATE_USERS)),
            async |request, Query(query): Query<Done>| {
                page(&request, FORM, json!({ "done": query.done }), None)
            },
        )
        .route(Route::form("admin/new-user", needing(CREATE_USERS)), create);
}

/// The query string after a form's redirect. `done` names the action that succeeded.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Done {
    pub(super) done: Option<String>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Search {
    search: String,
    after: Option<Uuid>,
    done: Option<String>,
}

async fn list(request: Request<Rights>, Query(query): Query<Search>) -> Result<View> {
    let paging = Paging::default().after(query.after);
    let mut data = json!({ "search": query.search, "done": query.done, "users": [] });
    let found = match AdminManager::for_request(&request)?.users(&query.search, paging).await {
        Ok(found) => found,
        Err(error) => return page(&request, LIST, data, Some(error)),
    };
    data["users"] = json!(found.items);
    data["next"] = json!(found.next.map(|next| {
        let pairs = [("search", query.search), ("after", next.to_string())];
        url::form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
    }));
    page(&request, LIST, data, None)
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct NewUserForm {
    name: String,
    email: String,
    new_password: String,
}

async fn create(request: Request<Rights>, Form(form): Form<NewUserForm>) -> Result<View> {
    let console = AdminManager::for_request(&request)?;
    let password = Some(form.new_password).filter(|text| !text.is_empty());
    let created = CreateRequest { name: form.name, email: form.email, password }.create(&console);
    match created.await {
        Ok(user) if request.caller.can(READ_USERS)? => {
            Ok(View::redirect(format!("admin/users/{}?done=create", user.id)))
        }
        Ok(_) => Ok(View::redirect("admin/new-user?done=create")),
        Err(error) => page(&request, FORM, json!({}), Some(error)),
    }
}
