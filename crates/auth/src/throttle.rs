//! Counts failed sign-ins in the database, so that a restart or another node does not reset them.

use std::net::{IpAddr, Ipv6Addr};

use bakehouse_db::{Connection, Database};
use sea_query::{Expr, ExprTrait, OnConflict, Query};

use crate::{Error, Result, now};

const TABLE: &str = "bh_throttles";
const WINDOW_SECONDS: i64 = 300;
/// The tight limit binds one address, so that a stranger cannot lock an account with five guesses.
const FOR_ACCOUNT_FROM_ADDRESS: i64 = 5;
const FOR_ACCOUNT: i64 = 25;
const FROM_ADDRESS: i64 = 100;

/// The counters that one attempt falls under, each with its limit.
pub(crate) struct Throttle([(String, i64); 3]);

impl Throttle {
    pub fn new(account: &str, address: IpAddr) -> Self {
        // One customer is given a whole IPv6 /64.
        let address = match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        };
        let counter = |name: String, limit: i64| (blake3::hash(name.as_bytes()).to_string(), limit);
        Self([
            counter(format!("both {address} {account}"), FOR_ACCOUNT_FROM_ADDRESS),
            counter(format!("account {account}"), FOR_ACCOUNT),
            counter(format!("address {address}"), FROM_ADDRESS),
        ])
    }

    /// Refuses when a limit is reached. Otherwise gives whether there is a failure to forget.
    pub async fn check(&self, connection: &mut Connection) -> Result<bool> {
        let mut counters = Query::select();
        counters.columns(["id", "failures", "expires_at"]).from(TABLE).and_where(Expr::col("expires_at").gt(now()));
        let mut has_failed = false;
        for row in connection
            .fetch_all(counters.and_where(Expr::col("id").is_in(self.0.iter().map(|counter| &counter.0))))
            .await?
        {
            let (id, failures): (String, i64) = (row.get(0)?, row.get(1)?);
            if self.0.iter().any(|(counter, limit)| *counter == id && failures >= *limit) {
                return Err(Error::Throttled { seconds: Ord::max(row.get::<i64>(2)? - now(), 1) });
            }
            has_failed |= id == self.0[0].0;
        }
        Ok(has_failed)
    }

    pub async fn count_failure(&self, database: &Database) -> Result<()> {
        let mut count = Query::insert();
        count.into_table(TABLE).columns(["id", "failures", "expires_at"]);
        for (id, _) in &self.0 {
            count.values_panic([id.into(), 1.into(), (now() + WINDOW_SECONDS).into()]);
        }
        count.on_conflict(OnConflict::column("id").value("failures", Expr::col((TABLE, "failures")).add(1)).to_owned());
        let mut transaction = database.begin().await?;
        transaction.lock(TABLE).await?;
        transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("expires_at").lte(now()))).await?;
        transaction.execute(&count).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn forget_failures(&self, database: &Database) -> Result<()> {
        let mut transaction = database.begin().await?;
        transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("id").eq(&self.0[0].0))).await?;
        Ok(transaction.commit().await?)
    }
}
