//! Counts attempts in the database, so that a restart or another node does not reset them.

use std::net::{IpAddr, Ipv6Addr};

use bakehouse_db::Connection;
use sea_query::{Expr, ExprTrait, OnConflict, Query};

use crate::{Error, Result, now, secrets, users};

const TABLE: &str = "bh_throttles";
const MINUTE: i64 = 60;

struct Counter {
    id: String,
    limit: i64,
    seconds: i64,
}

fn counter(name: String, limit: i64, seconds: i64) -> Counter {
    Counter { id: secrets::digest("throttle", &name), limit, seconds }
}

/// One customer is given a whole IPv6 /64.
fn network(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

/// The counters that one attempt falls under.
pub(crate) struct Throttle {
    /// What there have been too many of.
    what: &'static str,
    counters: Vec<Counter>,
    /// How many of the first counters a success clears.
    forgiving: usize,
}

impl Throttle {
    /// The tight limit binds one address, so that a stranger cannot lock an account with five guesses.
    pub fn of_passwords(email: &str, address: IpAddr) -> Self {
        let (account, address) = (users::email_key(email), network(address));
        let counters = vec![
            counter(format!("both {address} {account}"), 5, 5 * MINUTE),
            counter(format!("account {account}"), 25, 5 * MINUTE),
            counter(format!("address {address}"), 100, 5 * MINUTE),
        ];
        Self { what: "failed sign-ins", counters, forgiving: 1 }
    }

    /// Whoever guesses has the password, and a code has only six digits, so these bind the account from anywhere.
    pub fn of_codes(user: i64) -> Self {
        let counters = vec![
            counter(format!("codes {user}"), 5, 5 * MINUTE),
            counter(format!("day's codes {user}"), 30, 24 * 60 * MINUTE),
        ];
        Self { what: "wrong codes", counters, forgiving: 2 }
    }

    pub fn of_resets(email: &str, address: IpAddr) -> Self {
        let counters = vec![
            counter(format!("resets of {}", users::email_key(email)), 3, 15 * MINUTE),
            counter(format!("resets from {}", network(address)), 20, 15 * MINUTE),
        ];
        Self { what: "requests for a link", counters, forgiving: 0 }
    }

    /// Refuses when a limit is reached. Otherwise gives whether there is a failure to forget.
    pub async fn check(&self, connection: &mut Connection) -> Result<bool> {
        let mut select = Query::select();
        select.columns(["id", "failures", "expires_at"]).from(TABLE).and_where(Expr::col("expires_at").gt(now()));
        select.and_where(Expr::col("id").is_in(self.counters.iter().map(|counter| &counter.id)));
        let (mut has_failed, mut seconds) = (false, 0);
        for row in connection.fetch_all(&select).await? {
            let (id, failures): (String, i64) = (row.get(0)?, row.get(1)?);
            if self.counters.iter().any(|counter| counter.id == id && failures >= counter.limit) {
                seconds = Ord::max(seconds, Ord::max(row.get::<i64>(2)? - now(), 1));
            }
            has_failed |= self.counters[..self.forgiving].iter().any(|counter| counter.id == id);
        }
        if seconds > 0 { Err(Error::Throttled { what: self.what, seconds }) } else { Ok(has_failed) }
    }

    /// Makes a check and its count one step.
    pub async fn lock(transaction: &mut Connection) -> Result<()> {
        Ok(transaction.lock(TABLE).await?)
    }

    pub async fn count(&self, transaction: &mut Connection) -> Result<()> {
        let mut count = Query::insert();
        count.into_table(TABLE).columns(["id", "failures", "expires_at"]);
        for Counter { id, seconds, .. } in &self.counters {
            count.values_panic([id.into(), 1.into(), (now() + seconds).into()]);
        }
        count.on_conflict(OnConflict::column("id").value("failures", Expr::col((TABLE, "failures")).add(1)).to_owned());
        Self::lock(transaction).await?;
        transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("expires_at").lte(now()))).await?;
        transaction.execute(&count).await?;
        Ok(())
    }

    pub async fn forget(&self, transaction: &mut Connection) -> Result<()> {
        let ids = self.counters[..self.forgiving].iter().map(|counter| &counter.id);
        Self::lock(transaction).await?;
        transaction.execute(Query::delete().from_table(TABLE).and_where(Expr::col("id").is_in(ids))).await?;
        Ok(())
    }
}
