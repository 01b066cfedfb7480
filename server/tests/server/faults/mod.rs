//! Real processes over loopback, with things going wrong. `bin/faults` runs the long form.

mod abuse;
mod crashes;
mod network;
pub mod node;
mod nodes;
mod operation;
mod outages;
mod races;

use std::collections::BTreeSet;
use std::sync::Mutex;

use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::outside::eventually;
use crate::support::{Client, Reply};

const ORDERS: &str = "
    CREATE TABLE orders (id SERIAL PRIMARY KEY, note TEXT);
    CREATE TABLE items (id SERIAL PRIMARY KEY, order_id INT NOT NULL REFERENCES orders, amount INT);";

/// Each order has items, and is a job that ends in Root's inbox.
const SHOP: &str = "
    entities.orders.children = ['items']
    [[notifications]]
    name = 'ordered'
    on = 'orders.created'
    to = { roles = ['Root'] }
    via = ['database']
    title = 'Order {{ record.note }}'
";

fn is_long() -> bool {
    std::env::var("BAKEHOUSE_FAULTS").is_ok_and(|form| form == "long")
}

fn times(quick: usize, long: usize) -> usize {
    if is_long() { long } else { quick }
}

/// The orders that were tried, and those that a server said it had kept.
#[derive(Default)]
struct Orders(Mutex<(usize, BTreeSet<String>)>);

impl Orders {
    async fn place(&self, client: &Client) -> Reply {
        let note = {
            let tried = &mut self.0.lock().unwrap().0;
            *tried += 1;
            tried.to_string()
        };
        let reply = client.post("/api/orders", json!({"note": note, "items": [{"amount": 1}, {"amount": 2}]})).await;
        self.0.lock().unwrap().1.extend((reply.status == 201).then_some(note));
        reply
    }

    /// Until the server is gone.
    async fn keep_placing(&self, client: &Client) {
        loop {
            let reply = self.place(client).await;
            if reply.status == node::NO_ANSWER {
                return;
            }
            reply.is(201, "");
        }
    }

    fn acknowledged(&self) -> usize {
        self.0.lock().unwrap().1.len()
    }

    /// Each that was acknowledged is there. Each that is there has its items, its history and exactly one notification.
    async fn assert_whole(&self, db: &TestDatabase) {
        self.assert_whole_with(db, db).await;
    }

    async fn assert_whole_with(&self, db: &TestDatabase, state: &TestDatabase) {
        let waiting = "SELECT (SELECT count(*) FROM bh_jobs) + (SELECT count(*) FROM bh_pending_writes)";
        eventually("nothing is pending or queued", async || state.rows(waiting).await == ["0"]).await;
        let stored = BTreeSet::from_iter(db.rows("SELECT note FROM orders").await);
        assert_eq!(self.0.lock().unwrap().1.difference(&stored).next(), None, "lost on {:?}", db.dialect());
        for (sql, each) in [
            ("count(*) FROM orders", 1),
            ("count(*) FROM orders o WHERE (SELECT count(*) FROM items WHERE order_id = o.id) = 2", 1),
            ("count(*) FROM items", 2),
            ("count(*) FROM bh_history WHERE entity IN ('orders', 'items')", 3),
            ("count(DISTINCT record_key) FROM bh_history WHERE entity = 'orders'", 1),
            ("count(*) FROM bh_notifications WHERE name = 'ordered'", 1),
            ("count(DISTINCT message) FROM bh_notifications WHERE name = 'ordered'", 1),
        ] {
            assert_eq!(
                if sql.contains("bh_") { state } else { db }.rows(&format!("SELECT {sql}")).await,
                [(stored.len() * each).to_string()],
                "{sql} on {:?}",
                db.dialect()
            );
        }
    }
}
