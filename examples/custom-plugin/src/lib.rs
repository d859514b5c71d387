//! A plugin that takes feedback from users: a table, a rate-limited route and a hook.

use aura_app::plugin::{
    Batch, Column, Json, Plugin, RecordTable, Registry, Request, Route, TableSpec,
};
use aura_app::{
    AuraError, Authenticated, DeleteAttempt, ManagerHooks, Need, RateLimit, Result, UserId,
    UserManager, async_trait,
};

const FEEDBACK: RecordTable = RecordTable::new("feedback");
const AUTHOR: Column<UserId> = Column::new("user_id");
const TEXT: Column<String> = Column::new("text");

/// Serves `POST feedback`, and asks users for some before they delete their account.
#[derive(Clone, Copy, Debug)]
pub struct Feedback;

impl Plugin for Feedback {
    fn name(&self) -> &'static str {
        "feedback"
    }

    fn build(&self, registry: &mut Registry) {
        let route = Route::post("feedback", Need::User)
            .summary("Tell us what you think.")
            .rate_limit_per_user(RateLimit::per_hour(5));
        registry
            .table(TableSpec::new(FEEDBACK).owner(AUTHOR).column(TEXT))
            .route(route, submit)
            .hooks(Self);
    }
}

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct Submission {
    /// What the user has to say.
    text: String,
}

async fn submit(request: Request<Authenticated>, Json(body): Json<Submission>) -> Result<()> {
    let row = FEEDBACK.record().with(AUTHOR, request.caller.user.id).with(TEXT, body.text);
    request.manager().records().apply(Batch::new().insert(row)).await
}

#[async_trait]
impl ManagerHooks for Feedback {
    async fn before_user_deletion(
        &self,
        manager: &UserManager,
        attempt: &DeleteAttempt<'_>,
    ) -> Result<()> {
        let given = manager.records().count(FEEDBACK.by(AUTHOR, attempt.user.id)).await?;
        match !attempt.by_app && given == 0 {
            true => Err(AuraError::refused("Please tell us first why you are leaving")),
            false => Ok(()),
        }
    }
}
