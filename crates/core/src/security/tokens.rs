use std::net::IpAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use bakehouse_auth::{Caller, KeyFacts, SignedIn, User};
use serde_json::{Map, Value};

use crate::{Actor, Error, Extension, Office, Result};

/// An application's own claims in each JWT, for other services to read.
pub trait Claims: Send + Sync + 'static {
    /// Asked at each sign-in and refresh. The claims that Bakehouse sets cannot be replaced.
    fn claims(&self, actor: &Actor) -> impl Future<Output = Result<Map<String, Value>>> + Send;
}

pub(crate) type AddClaims =
    Arc<dyn Fn(Actor) -> Pin<Box<dyn Future<Output = Result<Map<String, Value>>> + Send>> + Send + Sync>;

impl Extension {
    /// Adds claims to each JWT.
    pub fn claims(&mut self, claims: impl Claims) -> &mut Self {
        let shared = Arc::new(claims);
        self.claims.push(Arc::new(move |actor| {
            let shared = shared.clone();
            Box::pin(async move { shared.claims(&actor).await })
        }));
        self
    }
}

/// What signing in to the API gives.
#[non_exhaustive]
pub struct Tokens {
    pub token: String,
    pub lifetime: Duration,
    pub refresh_token: String,
    pub user: User,
}

fn ended() -> Error {
    Error::Unauthenticated("This refresh token is unknown, expired or used. Sign in again.".into())
}

#[doc(hidden)]
impl Office {
    pub async fn issue_tokens(
        &self,
        email: &str,
        password: &str,
        code: Option<&str>,
        caller: &Caller,
    ) -> Result<Tokens> {
        let checked = self.0.auth.authenticate(email, password, caller.address).await?;
        let needs_factor = self.needs_factor(&checked.user).await?;
        let (own, refresh_token) = self.0.auth.start_tokens(&checked, needs_factor, code, caller).await?;
        Ok(Tokens { refresh_token, ..self.signed(own).await? })
    }

    pub async fn refresh_tokens(&self, refresh_token: &str) -> Result<Tokens> {
        // Signed first, so that a failure leaves the caller's refresh token good.
        let tokens = self.signed(self.0.auth.of_refresh_token(refresh_token).await?.ok_or_else(ended)?).await?;
        Ok(Tokens { refresh_token: self.0.auth.rotate(refresh_token).await?.ok_or_else(ended)?, ..tokens })
    }

    async fn signed(&self, own: SignedIn) -> Result<Tokens> {
        let actor = self.actor(Some(own.clone())).await?.ok_or_else(super::lacks_factor)?;
        let mut claims = Map::new();
        let adders: Vec<AddClaims> =
            actor.snapshot().catalog.extensions.iter().flat_map(|extension| extension.claims.clone()).collect();
        for add in adders {
            claims.extend(add(actor.clone()).await?);
        }
        let token = self.0.auth.sign(&own, claims).await?;
        Ok(Tokens { token, lifetime: self.config().jwt.lifetime, refresh_token: String::new(), user: own.user })
    }

    /// The JWK set.
    pub async fn public_keys(&self) -> Result<Value> {
        Ok(self.0.auth.public_keys().await?)
    }

    /// The one that signs comes first.
    pub async fn keys(&self) -> Result<Vec<KeyFacts>> {
        Ok(self.0.auth.keys().await?)
    }

    pub async fn generate_key(&self) -> Result<String> {
        Ok(self.0.auth.generate_key().await?)
    }

    pub async fn retire_key(&self, id: &str) -> Result<()> {
        Ok(self.0.auth.retire_key(id).await?)
    }
}

#[doc(hidden)]
impl Actor {
    /// Gives the token, which cannot be had again.
    pub async fn add_api_token(
        &self,
        current_password: &str,
        address: IpAddr,
        name: &str,
        lifetime: Option<Duration>,
    ) -> Result<String> {
        self.confirm_password(current_password, address).await?;
        let own = self.own()?;
        Ok(self.office().0.auth.add_api_token(own.user.id, Some(own), name, lifetime).await?)
    }

    /// The same for any user, from the command line.
    pub async fn add_api_token_for(&self, user: i64, name: &str, lifetime: Option<Duration>) -> Result<String> {
        self.require_root("make tokens for others")?;
        if self.find_user(user).await?.disabled {
            return Err(Error::Conflict("This user is disabled.".into()));
        }
        Ok(self.office().0.auth.add_api_token(user, None, name, lifetime).await?)
    }
}
