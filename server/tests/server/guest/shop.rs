//! The sample shop, served by roles that may create nothing.

use std::process::Command;

use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use super::Role;
use crate::faults::node::{Node, folder};
use crate::outside::eventually;

const CONFIG: &str = "
    state.url = 'sqlite://data/state.db'
    [[notifications]]
    name = 'changed'
    on = 'customers.updated'
    to = { roles = ['Root'] }
    via = ['database']
    title = 'Now {{ record.first_name }}'
";

fn run(program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Without the random key that newer versions write.
fn schema_dump(url: &str) -> Vec<String> {
    run("pg_dump", &["--schema-only", url]).lines().filter(|line| !line.starts_with('\\')).map(str::to_owned).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn the_shop_is_served_and_left_as_it_was() {
    let (Ok(samples), Some(db)) = (std::env::var("BAKEHOUSE_SAMPLES"), TestDatabase::postgres().await) else {
        return eprintln!("skipped: the shop needs BAKEHOUSE_SAMPLES and PostgreSQL");
    };
    run("psql", &["-X", "-q", "-v", "ON_ERROR_STOP=1", "-f", &format!("{samples}/shop/shop.sql"), &db.url]);
    let reader = Role::on(&db).await;
    let writer = Role::on(&db).await;
    reader.grant(&db, &["SELECT ON ALL TABLES IN SCHEMA public"]).await;
    let row_rights =
        ["SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public", "USAGE ON ALL SEQUENCES IN SCHEMA public"];
    writer.grant(&db, &row_rights).await;
    let before = schema_dump(&db.url);
    let email = db.rows("SELECT email::text FROM customers WHERE id = 7").await.remove(0);

    for (role, may_edit) in [(reader, false), (writer, true)] {
        let shell = folder(&role.url, CONFIG);
        shell.ok("user add root@example.com --role Root --password-stdin", &[]);
        let token = shell.ok("user token root@example.com test", &[]);
        let node = Node::start(&shell).await;
        let root = node.nobody().with("authorization", &format!("Bearer {}", token.trim()));
        root.get("/admin/data/orders").await.is(200, "200,000");
        root.get(&format!("/admin/data/customers?search={email}")).await.is(200, "/admin/data/customers/7");
        root.get(&format!("/admin/data/customers/-/export/csv?search={email}")).await.is(200, &email);
        assert_eq!(root.get("/admin/data/customers/7").await.text.contains("/customers/7/edit"), may_edit);

        root.get("/admin/status").await.is(200, if may_edit { "Can be changed" } else { "lets our role only read" });
        let edit = root.patch("/api/customers/7", json!({"first_name": "Ada"})).await;
        assert_eq!(edit.status, if may_edit { 200 } else { 403 });
        if may_edit {
            root.get("/api/customers/7/-/history").await.is(200, "Ada");
            let is_told = async || root.get("/api/-/notifications").await.text.contains("Now Ada");
            eventually("Root is told", is_told).await;
        }
    }
    assert_eq!(schema_dump(&db.url), before);
}
