use bakehouse_core::nearest;

use crate::commands::Shell;
use crate::support::App;

#[test]
fn only_a_close_name_is_suggested() {
    let known = ["id", "sort", "title", "label", "list", "search_fields", "InvoiceLine", "read_only", "hidden"];
    for (typed, expected) in [
        ("group", None),
        ("soft_delete", None),
        ("limit", None),
        ("at", None),
        ("", None),
        ("titel", Some("title")),
        ("TITLE", Some("title")),
        ("sorts", Some("sort")),
        ("di", Some("id")),
        ("hide", Some("hidden")),
        ("readonly", Some("read_only")),
        ("invoice_lines", Some("InvoiceLine")),
        ("search", Some("search_fields")),
    ] {
        assert_eq!(nearest(typed, known), expected, "{typed}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_resource_is_guessed_name_by_name_and_a_renamed_one_not_at_all() {
    let tables = "CREATE TABLE bills (id INT PRIMARY KEY); CREATE TABLE bells (id INT PRIMARY KEY, note TEXT)";
    let app = App::sqlite(tables, "").await;
    app.permit("Clerk", "bells/delete", "deny").await;
    let shell = Shell::new(&app.db.url);
    let said = |words: &str| {
        let (_, output, errors) = shell.run(words, &[], "");
        output + &errors
    };
    for typed in ["Site/data/bils/eddit", "bills/edit", "Site/Shop/bills/edit"] {
        let refusal = said(&format!("permission set Clerk {typed} deny"));
        assert!(refusal.contains("Did you mean \"Site/Data/bills/edit\"?"), "{refusal}");
    }
    let refusal = said("permission set Clerk Site/Data/customers/edit deny");
    assert!(refusal.contains("There is no resource") && !refusal.contains("Did you mean"), "{refusal}");

    app.db.run("ALTER TABLE bells RENAME TO chimes").await;
    let notes = said("check");
    assert!(notes.contains("bells/delete is out of date. What it names has been renamed or dropped"), "{notes}");
    assert!(!notes.contains("Did you mean"), "{notes}");
}
