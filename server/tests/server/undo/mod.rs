//! A change is one thing, and can be undone.

mod activity;
mod deletes;
mod edits;
mod large;
mod permissions;

use serde_json::{Value, json};

use crate::support::{App, Client, Reply};

const SHOP: &str = "
    CREATE TABLE orders (id SERIAL PRIMARY KEY, name TEXT NOT NULL UNIQUE, status TEXT, flag TEXT, rep INT);
    CREATE TABLE items (id SERIAL PRIMARY KEY, order_id INT NOT NULL REFERENCES orders ON DELETE CASCADE,
        position INT NOT NULL, name TEXT, UNIQUE (order_id, position));
    CREATE TABLE tags (id SERIAL PRIMARY KEY, name TEXT);
    CREATE TABLE order_tags (order_id INT REFERENCES orders ON DELETE CASCADE, tag_id INT REFERENCES tags,
        PRIMARY KEY (order_id, tag_id));
    INSERT INTO orders (name, status, rep) VALUES ('First', 'paid', 3), ('Second', 'paid', 4), ('Third', 'paid', 3);
    INSERT INTO items (order_id, position, name) VALUES (1, 1, 'rye'), (1, 2, 'bun'), (1, 3, 'pie'), (3, 1, 'tart');
    INSERT INTO tags (name) VALUES ('gift'), ('rush');
    INSERT INTO order_tags VALUES (1, 1);";
const CONFIG: &str = "entities.orders.children = ['items']\n";

/// The change set that a write through the API made.
#[track_caller]
pub fn change_set(reply: Reply) -> String {
    let id = reply.header("bakehouse-change-set");
    assert!(reply.status < 300 && !id.is_empty(), "{reply:?}");
    id.to_owned()
}

/// The change set that the toast after a page's post offers to undo.
fn offered(reply: &Reply) -> Option<String> {
    let mut cookies = reply.headers.get_all("set-cookie").into_iter().map(|cookie| cookie.to_str().unwrap());
    let id = cookies.find_map(|cookie| cookie.strip_prefix("bh_undo="))?.split(';').next()?;
    (!id.is_empty()).then(|| id.to_owned())
}

fn undo_page(set: &str) -> String {
    format!("/admin/change-sets/{set}/undo")
}

fn undo_route(set: &str) -> String {
    format!("/api/-/change-sets/{set}/undo")
}

fn counts(undone: u64, skipped: u64) -> Value {
    json!({"undone": undone, "skipped": skipped})
}

/// `body` is null for a delete.
fn write(method: &str, path: &str, body: Value) -> Value {
    json!({"method": method, "path": format!("/api/{path}"), "body": body})
}

impl Client {
    pub async fn undo(&self, set: &str) -> Reply {
        self.send("POST", &undo_route(set), "").await
    }

    /// Undoes, and gives the two counts.
    async fn undone(&self, set: &str) -> Value {
        self.undo(set).await.is(200, "").json()["data"].take()
    }

    async fn batch(&self, requests: &[Value]) -> String {
        change_set(self.post("/api/-/batch", json!({"requests": requests})).await)
    }

    async fn activity(&self, query: &str) -> Vec<Value> {
        serde_json::from_value(self.screen(&format!("/admin/activity?{query}")).await["model"]["lines"].take()).unwrap()
    }
}

impl App {
    async fn shop_rows(&self) -> Vec<String> {
        let mut rows = Vec::new();
        for table in ["orders", "items", "order_tags"] {
            rows.extend(self.db.rows(&format!("SELECT * FROM {table} ORDER BY 1, 2")).await);
        }
        rows
    }
}
