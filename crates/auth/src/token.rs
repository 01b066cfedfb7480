//! HS256 JSON Web Tokens.

use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use serde::{Deserialize, Serialize};

use crate::{Auth, Error, Result, SessionId, User, now, random_token};

pub const MIN_SECRET_LENGTH: usize = 32;
/// How long a token lasts.
pub const TOKEN_SECONDS: i64 = 8 * 3600;
const ISSUER: &str = "bakehouse";

pub(crate) struct Keys {
    signing: EncodingKey,
    verifying: DecodingKey,
    validation: Validation,
}

impl Keys {
    pub fn new(secret: &str) -> Result<Self> {
        if secret.len() < MIN_SECRET_LENGTH {
            return Err(Error::invalid(
                "secret",
                format!("A JWT secret needs at least {MIN_SECRET_LENGTH} characters"),
            ));
        }
        let mut validation = Validation::new(Algorithm::HS256);
        validation.set_issuer(&[ISSUER]);
        validation.set_required_spec_claims(&["exp", "iss", "sub"]);
        validation.leeway = 0;
        Ok(Self {
            signing: EncodingKey::from_secret(secret.as_bytes()).map_err(Error::internal)?,
            verifying: DecodingKey::from_secret(secret.as_bytes()).map_err(Error::internal)?,
            validation,
        })
    }
}

#[derive(Serialize, Deserialize)]
struct Claims {
    iss: String,
    sub: String,
    iat: i64,
    exp: i64,
    jti: String,
}

impl Auth {
    pub async fn issue_token(&self, user: &User) -> Result<String> {
        let iat = now();
        let claims = Claims {
            iss: ISSUER.into(),
            sub: user.id.to_string(),
            iat,
            exp: iat + TOKEN_SECONDS,
            jti: random_token()?,
        };
        self.store_session(SessionId::new("token", &claims.jti), user, claims.exp).await?;
        jsonwebtoken::encode(&Header::new(Algorithm::HS256), &claims, &self.keys.signing).map_err(Error::internal)
    }

    /// `None` for a token that is forged, expired or ended.
    pub async fn user_of_token(&self, token: &str) -> Result<Option<(User, SessionId)>> {
        match jsonwebtoken::decode::<Claims>(token, &self.keys.verifying, &self.keys.validation) {
            Ok(token) => self.user_of_session(SessionId::new("token", &token.claims.jti)).await,
            Err(_) => Ok(None),
        }
    }
}
