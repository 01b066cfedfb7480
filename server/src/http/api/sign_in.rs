use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use bakehouse_core::{Error, Result, TOKEN_SECONDS};
use serde_json::json;

use super::{Call, body, json};
use crate::http::request;

pub async fn log_in(call: Call) -> Result<Response> {
    let members = body::object(&call.body)?;
    let text = |name: &str| {
        let text = members.get(name).and_then(|value| serde_json::from_str::<String>(value.get()).ok());
        text.ok_or_else(|| Error::at(name, format!("Send the {name} as a string")))
    };
    let (token, user) =
        call.site.office().issue_token(&text("email")?, &text("password")?, request::address(&call.parts)).await?;
    Ok(json(
        &json!({ "token": token, "token_type": "Bearer", "expires_in": TOKEN_SECONDS, "user": { "id": user.id, "email": user.email } }),
    ))
}

/// Ends the token or the sign-in that the request came with.
pub async fn log_out(call: Call) -> Result<Response> {
    call.actor()?.sign_out().await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}
