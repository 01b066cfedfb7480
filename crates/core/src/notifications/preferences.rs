use std::collections::{BTreeSet, HashMap};

use bakehouse_db::Connection;
use bakehouse_notify::{LOCALES, Notifiable};
use sea_query::{Expr, ExprTrait, OnConflict, Query};
use serde::{Deserialize, Serialize};

use super::batch::Reach;
use crate::{Actor, Error, Result, User};

const TABLE: &str = "bh_preferences";

/// How a user wants to be told.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Preferences {
    pub locale: Option<String>,
    /// The channels that are off, so that one set up later starts as on.
    pub muted: BTreeSet<String>,
}

pub(super) async fn of_users(connection: &mut Connection, users: &[i64]) -> Result<HashMap<i64, Preferences>> {
    let mut all = HashMap::new();
    for some in users.chunks(500) {
        let mut select = Query::select();
        select
            .columns(["user_id", "preferences"])
            .from(TABLE)
            .and_where(Expr::col("user_id").is_in(some.iter().copied()));
        for row in connection.fetch_all(&select).await? {
            all.insert(row.get(0)?, serde_json::from_str(&row.get::<String>(1)?).unwrap_or_default());
        }
    }
    Ok(all)
}

impl Actor {
    fn own_user(&self) -> Result<&User> {
        self.user().ok_or_else(|| Error::Forbidden("A command has no preferences.".into()))
    }

    /// The channels that reach this user in person.
    pub fn own_channels(&self) -> Vec<&str> {
        let to = self.user().map(Notifiable::recipient).unwrap_or_default();
        self.channel_names().into_iter().filter(|channel| self.reach_of(&to, channel) == Reach::Own).collect()
    }

    pub async fn preferences(&self) -> Result<Preferences> {
        let id = self.own_user()?.id;
        Ok(of_users(&mut self.office().0.state.acquire().await?, &[id]).await?.remove(&id).unwrap_or_default())
    }

    pub async fn set_preferences(&self, preferences: &Preferences) -> Result<()> {
        if preferences.locale.as_ref().is_some_and(|locale| LOCALES.iter().all(|known| known.0 != locale)) {
            return Err(Error::at("locale", "Choose one of the languages"));
        }
        let json = serde_json::to_string(preferences).map_err(|error| Error::Internal(error.to_string()))?;
        let mut insert = Query::insert();
        insert
            .into_table(TABLE)
            .columns(["user_id", "preferences"])
            .values_panic([self.own_user()?.id.into(), json.into()]);
        let mut transaction = self.office().0.state.begin().await?;
        transaction
            .execute(insert.on_conflict(OnConflict::column("user_id").update_column("preferences").to_owned()))
            .await?;
        Ok(transaction.commit().await?)
    }
}
