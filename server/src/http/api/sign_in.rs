use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use bakehouse_core::{Error, Result, Tokens};
use serde_json::json;

use super::{Call, body, json};
use crate::http::caller;

/// A member of the body, which may be absent or null.
fn optional(call: &Call, name: &str) -> Result<Option<String>> {
    let text = body::object(&call.body)?.get(name).map(|value| serde_json::from_str(value.get()));
    Ok(text.transpose().map_err(|_| not_text(name))?.flatten())
}

fn required(call: &Call, name: &str) -> Result<String> {
    optional(call, name)?.ok_or_else(|| not_text(name))
}

fn not_text(name: &str) -> Error {
    Error::at(name, format!("Send the {name} as a string"))
}

fn reply(Tokens { token, lifetime, refresh_token, user, .. }: Tokens) -> Response {
    json(&json!({
        "token": token,
        "token_type": "Bearer",
        "expires_in": lifetime.as_secs(),
        "refresh_token": refresh_token,
        "user": { "id": user.id, "email": user.email },
    }))
}

pub async fn log_in(call: Call) -> Result<Response> {
    let (office, email, password) = (call.site.office(), required(&call, "email")?, required(&call, "password")?);
    let code = optional(&call, "code")?.filter(|code| !code.is_empty());
    Ok(reply(office.issue_tokens(&email, &password, code.as_deref(), &caller::of(office.config(), &call.parts)).await?))
}

pub async fn refresh(call: Call) -> Result<Response> {
    Ok(reply(call.site.office().refresh_tokens(&required(&call, "refresh_token")?).await?))
}

/// Ends the token or the sign-in that the request came with.
pub async fn log_out(call: Call) -> Result<Response> {
    call.actor()?.sign_out().await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}
