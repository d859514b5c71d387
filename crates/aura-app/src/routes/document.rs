use aura_core::Result;

use crate::pipeline::Call;
use crate::request::Response;

pub(super) async fn serve(call: &Call<'_>) -> Result<Response> {
    Ok(Response::json(200, call.auth.state.auth.openapi()))
}
