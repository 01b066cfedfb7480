//! What a script sends as `Bearer`: a JWT, with the refresh tokens that renew it, or a named API token.

use std::time::Duration;

use sea_query::{Expr, ExprTrait, Query};

use crate::jwt::Verified;
use crate::session::{self, TABLE};
use crate::{
    Auth, Caller, Checked, Error, Proof, Result, Session, SessionId, SessionKind, SignedIn, checked_name, factors, now,
    random_token, secrets,
};

/// It lets a secret scanner know one, and tells it from a JWT.
const API_TOKEN_PREFIX: &str = "bht_";
const MAX_API_TOKENS: usize = 100;
/// The longest between renewing a family and signing its token.
const ISSUING_SECONDS: i64 = 60;

impl Auth {
    /// `None` for a token that is forged, expired or ended.
    pub async fn of_token(&self, token: &str) -> Result<Option<SignedIn>> {
        if token.starts_with(API_TOKEN_PREFIX) {
            return self.of_session(SessionId::new(SessionKind::ApiToken, token)).await;
        }
        let Some(verified) = self.verify(token).await? else { return Ok(None) };
        let which = verified.session.row().and(self.was_issued(&verified));
        let signed_in = self.of_session_where(verified.session, which).await?;
        Ok(signed_in.filter(|signed_in| signed_in.user.id.to_string() == verified.subject))
    }

    /// A generated key and a session's id are both in the tables, so a signature alone does not show this.
    fn was_issued(&self, token: &Verified) -> Expr {
        if self.keyring.is_configured() {
            return Expr::cust("1 = 1");
        }
        if let Some(hash) = token.session.access_hash() {
            return Expr::col("access_hash").eq(hash);
        }
        // A family from before there were proofs. Its last such token was issued when it was last renewed without one.
        let settings = &self.keyring.settings;
        let issued_at = token.expires_at.saturating_sub(settings.lifetime.as_secs().cast_signed());
        let renewed_until = issued_at.saturating_add(self.family_seconds() - ISSUING_SECONDS);
        Expr::col("kind").eq(SessionKind::Tokens.name()).and(last_unproven_expiry().gte(renewed_until))
    }

    /// Starts a family of tokens, and gives its first refresh token.
    pub async fn start_tokens(
        &self,
        checked: &Checked,
        role_needs_factor: bool,
        code: Option<&str>,
        caller: &Caller,
    ) -> Result<(SignedIn, String)> {
        let (user, mut transaction) = (checked.user.clone(), self.begin_checked(checked).await?);
        let proof = match (factors::any(&mut transaction, user.id).await?, code) {
            (false, _) if role_needs_factor => return Err(Error::NoFactor),
            (false, _) => Proof::Password,
            (true, None) => return Err(Error::CodeNeeded),
            (true, Some(code)) => {
                transaction = self.spend_code(transaction, user.id, code).await?;
                Proof::SecondFactor
            }
        };
        let family = random_token()?;
        let session = Session::new(SessionKind::Tokens, &family, proof, caller, self.family_seconds());
        session.insert(&mut transaction, user.id).await?;
        let (refresh_token, update) = self.renewal(&family)?;
        transaction.execute(&update).await?;
        transaction.commit().await?;
        Ok((SignedIn { user, id: session.id, proof }, refresh_token))
    }

    pub async fn of_refresh_token(&self, refresh_token: &str) -> Result<Option<SignedIn>> {
        self.of_session(SessionId::new(SessionKind::Tokens, family_of(refresh_token))).await
    }

    /// Gives the next refresh token. One that was used before has been copied, so it ends its family.
    pub async fn rotate(&self, refresh_token: &str) -> Result<Option<String>> {
        let family = family_of(refresh_token);
        let (next, mut update) = self.renewal(family)?;
        update.and_where(Expr::col("refresh_hash").eq(secrets::digest("refresh", refresh_token)));
        let mut transaction = self.database.begin().await?;
        let is_newest = transaction.execute(&update).await? == 1;
        if !is_newest {
            session::end_where(&mut transaction, SessionId::new(SessionKind::Tokens, family).row()).await?;
        }
        transaction.commit().await?;
        Ok(is_newest.then_some(next))
    }

    fn renewal(&self, family: &str) -> Result<(String, sea_query::UpdateStatement)> {
        let (token, mut update) = (format!("{family}.{}", random_token()?), Query::update());
        let id = SessionId::new(SessionKind::Tokens, family);
        update
            .table(TABLE)
            // First, since MySQL lets each assignment see those before it.
            .value("unproven_until", last_unproven_expiry())
            .value("access_hash", id.access_hash())
            .value("refresh_hash", secrets::digest("refresh", &token))
            .value("expires_at", now() + self.family_seconds())
            .and_where(id.row());
        Ok((token, update))
    }

    fn family_seconds(&self) -> i64 {
        self.keyring.settings.refresh_lifetime.as_secs().cast_signed()
    }

    /// Gives the token, which cannot be had again. With no `asker` it is the operator who asks, and who needs no factor.
    pub async fn add_api_token(
        &self,
        user: i64,
        asker: Option<&SignedIn>,
        name: &str,
        lifetime: Option<Duration>,
    ) -> Result<String> {
        let (name, token) = (checked_name(name)?.to_owned(), format!("{API_TOKEN_PREFIX}{}", random_token()?));
        let mut transaction = match asker {
            Some(asker) => self.begin_as(asker).await?,
            None => self.begin_for(user).await?,
        };
        let live = session::of_user(user).and(session::is_api_token()).and(Expr::col("expires_at").gt(now()));
        let others = transaction.fetch_all(Query::select().column("name").from(TABLE).and_where(live)).await?;
        if others.len() >= MAX_API_TOKENS {
            return Err(Error::Refused(format!("A user can have {MAX_API_TOKENS} API tokens. Revoke one first.")));
        } else if others.iter().any(|other| other.get::<String>(0).is_ok_and(|other| other == name)) {
            return Err(Error::invalid("name", "Another API token has this name"));
        }
        let session = Session {
            id: SessionId::new(SessionKind::ApiToken, &token),
            kind: SessionKind::ApiToken,
            proof: asker.map_or(Proof::SecondFactor, |asker| asker.proof),
            address: String::new(),
            created_at: now(),
            used_at: None,
            expires_at: lifetime.map(|lifetime| now().saturating_add_unsigned(lifetime.as_secs())),
            name,
        };
        session.insert(&mut transaction, user).await?;
        transaction.commit().await?;
        Ok(token)
    }
}

/// When a family would have expired, as of its last renewal by a version that gave its tokens no proof.
fn last_unproven_expiry() -> Expr {
    let is_unproven = Expr::col("access_hash").is_null().and(Expr::col("refresh_hash").is_not_null());
    Expr::case(is_unproven, Expr::col("expires_at")).finally(Expr::col("unproven_until")).into()
}

fn family_of(refresh_token: &str) -> &str {
    refresh_token.split_once('.').map_or("", |(family, _)| family)
}
