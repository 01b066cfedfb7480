//! JSON Web Tokens, signed with the first key and verified with any.

mod key;
mod keyring;

use std::time::Duration;

use jsonwebtoken::{Header, Validation};
pub use key::{Algorithm, Key};
pub(crate) use keyring::Keyring;
pub use keyring::{KeyFacts, MAX_KEYS};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::{Auth, Error, Result, SessionId, SignedIn, now, random_token};

/// Proxies commonly refuse a header of more than 8 KB.
const MAX_TOKEN_BYTES: usize = 8000;
/// How far another node's clock may run ahead, for `nbf`. An expiry gets no such grace.
const CLOCK_SKEW_SECONDS: u64 = 5;

#[derive(Clone)]
pub struct JwtSettings {
    pub algorithm: Algorithm,
    pub issuer: String,
    pub audience: String,
    pub lifetime: Duration,
    pub refresh_lifetime: Duration,
    /// With none, keys are generated and kept in the database.
    pub keys: Vec<Key>,
}

impl Default for JwtSettings {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::Hs256,
            issuer: "bakehouse".into(),
            audience: "bakehouse".into(),
            lifetime: Duration::from_secs(3600),
            refresh_lifetime: Duration::from_secs(30 * 24 * 3600),
            keys: Vec::new(),
        }
    }
}

#[derive(Deserialize)]
struct Claims {
    sub: String,
    sid: String,
    exp: i64,
    bhp: Option<String>,
}

/// What a token with a good signature says.
pub(crate) struct Verified {
    pub subject: String,
    pub session: SessionId,
    pub expires_at: i64,
}

impl Auth {
    /// The registered claims, `sid` and `bhp` replace any of the same name in `claims`.
    pub async fn sign(&self, signed_in: &SignedIn, mut claims: Map<String, Value>) -> Result<String> {
        let (settings, keys, now) = (&self.keyring.settings, self.signing_keys().await?, now());
        let key = keys.first().ok_or_else(|| Error::internal("there is no key to sign with"))?;
        let registered = [
            ("iss", json!(settings.issuer)),
            ("aud", json!(settings.audience)),
            ("sub", json!(signed_in.user.id.to_string())),
            ("exp", json!(now.saturating_add_unsigned(settings.lifetime.as_secs()))),
            ("nbf", json!(now)),
            ("iat", json!(now)),
            ("jti", json!(random_token()?)),
            ("sid", json!(signed_in.id.as_str())),
        ];
        claims.extend(registered.map(|(name, value)| (name.to_owned(), value)));
        if let Some(proof) = signed_in.id.access_proof.as_ref().filter(|_| !self.keyring.is_configured()) {
            claims.insert("bhp".into(), json!(proof));
        }
        let header = Header { kid: Some(key.id.clone()), ..Header::new(settings.algorithm.into()) };
        let token = jsonwebtoken::encode(&header, &claims, &key.signing).map_err(Error::internal)?;
        if token.len() > MAX_TOKEN_BYTES {
            return Err(Error::internal(format!("the claims make a token of more than {MAX_TOKEN_BYTES} bytes")));
        }
        Ok(token)
    }

    /// `None` unless the token is signed with one of our keys, and in date.
    pub(crate) async fn verify(&self, token: &str) -> Result<Option<Verified>> {
        let header = (token.len() <= MAX_TOKEN_BYTES).then(|| jsonwebtoken::decode_header(token).ok()).flatten();
        let Some(kid) = header.and_then(|header| header.kid) else { return Ok(None) };
        let (settings, Some(key)) = (&self.keyring.settings, self.verifying_key(&kid).await?) else { return Ok(None) };
        let mut validation = Validation::new(settings.algorithm.into());
        validation.set_issuer(&[&settings.issuer]);
        validation.set_audience(&[&settings.audience]);
        validation.set_required_spec_claims(&["iss", "aud", "sub", "exp", "nbf"]);
        (validation.validate_nbf, validation.leeway) = (true, CLOCK_SKEW_SECONDS);
        let claims = jsonwebtoken::decode::<Claims>(token, &key.verifying, &validation).ok().map(|token| token.claims);
        Ok(claims.filter(|claims| now() < claims.exp).map(|claims| {
            let mut session = SessionId::stored(claims.sid);
            session.access_proof = claims.bhp;
            Verified { subject: claims.sub, session, expires_at: claims.exp }
        }))
    }

    /// A JWK set. It is empty under HMAC, whose keys have no public half.
    pub async fn public_keys(&self) -> Result<Value> {
        Ok(json!({ "keys": Vec::from_iter(self.signing_keys().await?.iter().filter_map(|key| key.public.as_ref())) }))
    }
}
