//! The generators' files. The browser tests compile and run them, through the tutorial.

use bakehouse_db::testing::TestDatabase;

use crate::commands::Shell;

#[tokio::test]
async fn a_migration_is_written_from_its_name_and_columns() {
    let db = TestDatabase::sqlite().await;
    let shell = Shell::new(&db.url);
    shell.ok("bake migration create_people id:uuid", &[]);
    let written = shell.written(&shell.ok("bake migration CreateBooks title:string?[80]:unique a:integer:index:pair b:date:index:pair price:decimal[8,2]? person:references modified", &[]));
    let expected = r#"[[up]]
create_table = "books"
columns = [
  { name = "id", type = "integer", auto = true },
  { name = "title", type = "string[80]", null = true },
  { name = "a", type = "integer" },
  { name = "b", type = "date" },
  { name = "price", type = "decimal[8,2]", null = true },
  { name = "person_id", type = "uuid" },
  { name = "modified", type = "timestamp", default = { now = true } },
]
primary_key = ["id"]
indexes = [
  { columns = ["title"], unique = true },
  { columns = ["a", "b"], name = "pair" },
  { columns = ["person_id"] },
]
foreign_keys = [
  { columns = ["person_id"], references = "people", to = ["id"] },
]

[[down]]
drop_table = "books"
"#;
    assert_eq!(written, expected);
    for (words, says) in [
        ("create_books title", "--force"),
        ("create_x a:strin", "must be one of string"),
        ("create_x a:decimal[2,8]", "no more decimals than digits"),
        ("create_x a:text:uniq", "index, unique or primary"),
        ("create_x a a", "each column once"),
        ("create_../x a", "a migration's name"),
        ("improve_books", "says no action"),
        ("remove_colour_from_books", "no column \"colour\""),
    ] {
        shell.fails(&format!("bake migration {words}"), &[], says);
    }
    assert_eq!(std::fs::read_dir(shell.folder.path().join("migrations")).unwrap().count(), 2);
}

#[tokio::test]
async fn nothing_is_overwritten_without_force() {
    let db = TestDatabase::each_with(
        "CREATE TABLE \"Order Lines\" (id SERIAL PRIMARY KEY, type TEXT, \"2nd \"\"try\"\"\" REAL, password TEXT)",
    )
    .await
    .remove(0);
    let shell = Shell::new(&db.url);
    let read = |path: &str| std::fs::read_to_string(shell.folder.path().join(path)).unwrap();
    shell.fails("bake page reports/sales", &[], "holds no application");
    shell.fails("new serde", &[], "is taken");
    shell.ok("new shop --git https://example.com/bakehouse.git", &[]);
    assert!(read("shop/Cargo.toml").contains(r#"bakehouse-app = { git = "https://example.com/bakehouse.git" }"#));
    shell.fails("new shop", &[], "would overwrite shop/Cargo.toml");

    std::fs::rename(shell.folder.path().join("shop/app"), shell.folder.path().join("app")).unwrap();
    shell.fails("bake page ../up/x", &[], "will not do as the name");
    shell.ok("bake view-model", &["Order Lines"]);
    let model = read("app/src/view_models/order_lines.rs");
    assert!(
        model.contains("pub type_: Option<String>")
            && model.contains(r#"n2nd_try: record.parsed("2nd \"try\"")"#)
            && !model.contains("password"),
        "{model}"
    );

    shell.write("app/src/view_models/order_lines.rs", "mine");
    shell.write("app/src/pages/mod.rs", "mine too");
    shell.fails("bake all", &["Order Lines"], "would overwrite app/src/view_models/order_lines.rs");
    assert!(!shell.folder.path().join("app/src/entities/order_lines.rs").exists());
    assert!(shell.run("bake page", &["Order Lines"], "").2.contains("app/src/pages/mod.rs is yours"));
    assert_eq!([read("app/src/view_models/order_lines.rs"), read("app/src/pages/mod.rs")], ["mine", "mine too"]);
    shell.ok("bake all --force", &["Order Lines"]);
    assert_eq!(read("app/src/view_models/order_lines.rs"), model);
}
