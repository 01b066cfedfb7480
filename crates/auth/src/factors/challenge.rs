//! What a session is in the middle of. It stays on the server, where it can be used only once.

use bakehouse_db::Connection;
use sea_query::Query;
use serde::{Deserialize, Serialize};
use webauthn_rs::prelude::{SecurityKeyAuthentication, SecurityKeyRegistration};

use crate::session::TABLE;
use crate::{Error, Result, SignedIn, now};

const SECONDS: i64 = 15 * 60;

#[derive(Serialize, Deserialize)]
pub(super) enum Challenge {
    AddingApp { secret: String },
    AddingKey { name: String, state: Box<SecurityKeyRegistration> },
    GivingKey(Box<SecurityKeyAuthentication>),
}

impl Challenge {
    pub async fn keep(self, mut transaction: Connection, own: &SignedIn) -> Result<()> {
        let json = serde_json::to_string(&(now() + SECONDS, self)).map_err(Error::internal)?;
        transaction.execute(Query::update().table(TABLE).value("challenge", json).and_where(own.id.row())).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn of(connection: &mut Connection, own: &SignedIn) -> Result<Option<Self>> {
        Ok(Self::stored(connection, own).await?.filter(|(until, _)| now() < *until).map(|(_, challenge)| challenge))
    }

    /// With the time at which it lapses, which may have passed.
    pub async fn stored(connection: &mut Connection, own: &SignedIn) -> Result<Option<(i64, Self)>> {
        let row =
            connection.fetch_optional(Query::select().column("challenge").from(TABLE).and_where(own.id.row())).await?;
        let json: Option<String> = row.map(|row| row.get(0)).transpose()?.flatten();
        Ok(json.and_then(|json| serde_json::from_str(&json).ok()))
    }
}
