//! What an import says that it will do, and that it does no more.

use bakehouse_db::testing::TestDatabase;
use serde_json::{Value, json};

use crate::commands::Shell;
use crate::support::{App, Client};

const PEOPLE: &str = "
    CREATE TABLE people (id SERIAL PRIMARY KEY, name TEXT NOT NULL, email VARCHAR(80) UNIQUE, city TEXT, zip TEXT,
        modified TIMESTAMP);
    INSERT INTO people (name, email, city, zip, modified) VALUES
        ('Ana', 'ana@example.com', 'Oslo', '0171', '2020-01-01 10:00:00'),
        ('Bo', 'bo@example.com', 'Bergen', '5003', '2020-01-01 10:00:00'),
        ('Cy', 'cy@example.com', 'Lund', '22100', '2020-01-01 10:00:00');";
const STAMPED: &str = "entities.people.fields.modified.stamp = 'modified'";
const EDITABLE: &str = "/admin/data/people/-/export/csv?sort=id&_editable=true";

/// The page's changes in its order, each as "kind | record | field | old | new | note".
pub async fn listed(client: &Client, path: &str) -> Vec<String> {
    let model = client.screen(path).await["model"].take();
    let outcome = &model.get("Planning").unwrap_or(&model["Done"])["outcome"];
    let text =
        |value: &Value| value.get("Long").or(value.get("Remark")).unwrap_or(value).as_str().unwrap_or("").to_owned();
    let mut lines = Vec::new();
    for group in outcome["sections"].as_array().unwrap().iter().filter_map(|section| section.get("Changes")) {
        for line in group["lines"].as_array().unwrap() {
            let parts = [
                &group["label"],
                &line["record"],
                &line["field"],
                &line["values"][0],
                &line["values"][1],
                &line["note"],
            ];
            lines.push(parts.map(text).join(" | ").trim_end_matches([' ', '|']).to_owned());
        }
    }
    lines
}

async fn chosen(client: &Client, path: &str, name: &str) -> String {
    client.import_form(path).await.into_iter().find(|pair| pair.0 == name).unwrap().1
}

async fn people(app: &App) -> Vec<String> {
    app.db.rows("SELECT name, city, zip FROM people ORDER BY id").await
}

#[tokio::test]
async fn an_edited_export_writes_its_edits_and_holds_back_what_others_changed() {
    for app in App::each(PEOPLE, STAMPED).await {
        let export = app.get(EDITABLE).await.text;
        app.patch("/api/people/1", json!({"city": "Tromsø"})).await.is(200, "");
        app.db.run("UPDATE people SET city = 'Bodø' WHERE id = 2").await;
        let stamp = app.get("/api/people/1").await.json()["data"]["modified"].take();
        assert!(stamp.is_string());

        let path = app.start_import("people", export.replace("Bo,", "Bob,").replace("Lund", "Malmö")).await;
        assert_eq!(chosen(&app, &path, "mode").await, "update");
        let expected = [
            "Held back | Bo (2) | Name | Bo | Bob | City changed since the export",
            "Changes | Cy (3) | City | Lund | Malmö",
            "Newer than the file, and kept | Ana (1) | City | Tromsø | Oslo",
            "Newer than the file, and kept | Bo (2) | City | Bodø | Bergen",
        ];
        assert_eq!(listed(&app, &path).await, expected);
        app.get(&format!("{path}?changes")).await.is(200, "Changes,4,Cy (3),City,Lund,Malmö,");
        app.press(&path, "import", &[]).await.is(200, "Imported: 1 updated, 1 unchanged and 1 held back.");
        assert_eq!(people(&app).await, ["Ana|Tromsø|0171", "Bo|Bodø|5003", "Cy|Malmö|22100"]);
        assert_eq!(app.get("/api/people/1").await.json()["data"]["modified"], stamp);

        let rest = app.type_in(&format!("{path}?rest"), &[]).await.is(303, "").header("location").to_owned();
        app.press(&rest, "import", &[("overwrite", "2")]).await.is(200, "Imported: 1 updated.");
        assert_eq!(people(&app).await[1], "Bob|Bodø|5003");
    }
}

#[tokio::test]
async fn a_plain_export_is_held_back_by_its_stamp_and_by_the_history() {
    let unstamped = PEOPLE.replace("modified", "joined");
    let cases = [(PEOPLE, STAMPED, "Changed since the export"), (&unstamped, "", "older than this record's last edit")];
    for (sql, config, reason) in cases {
        for app in App::each(sql, config).await {
            let export = app.get("/admin/data/people/-/export/csv?sort=id").await.text;
            app.patch("/api/people/1", json!({"city": "Tromsø"})).await.is(200, "");
            let before = app.get("/api/people/1").await.text;
            let path = app.start_import("people", export.replace("Ana,", "Anna,").replace("Lund", "Malmö")).await;
            let first = listed(&app, &path).await.remove(0);
            assert!(first.starts_with("Held back | Ana (1) | Name | Ana | Anna") && first.contains(reason), "{first}");
            app.press(&path, "import", &[]).await.is(200, "1 updated, 1 unchanged and 1 held back");
            assert_eq!(app.get("/api/people/1").await.text, before);
        }
    }
}

#[tokio::test]
async fn an_import_does_only_what_its_preview_showed() {
    for app in App::each(PEOPLE, "").await {
        let path = app.start_import("people", "id,city\n1,Paris\n2,Bergen\n3,Rome\n9,Nowhere").await;
        let first_tab = app.import_form(&path).await;
        let choices = [("mode", "update"), ("refused", "keep-good")];
        app.press(&path, "import", &choices).await.is(200, "your choices differ from the last preview");
        app.submit(&path, &first_tab, &[choices[0], choices[1], ("step", "import")]).await.is(303, "");
        app.get(&path).await.is(200, "Nothing is stored yet");

        app.db.run("UPDATE people SET city = 'Moved' WHERE id < 3").await;
        app.press(&path, "import", &[("held", "all")]).await.is(200, "1 updated, 2 held back and 1 refused");
        assert_eq!(people(&app).await, ["Ana|Moved|0171", "Bo|Moved|5003", "Cy|Rome|22100"]);
    }
}

#[tokio::test]
async fn a_record_that_was_deleted_since_the_export_does_not_come_back() {
    let app = App::sqlite(PEOPLE, "").await;
    let export = app.get(EDITABLE).await.text;
    app.delete("/api/people/2").await.is(204, "");
    let (_, page) = app.import("people", &format!("{export},Di,,Rome,,,\r\n"), &[("held", "all")]).await;
    let page = page.is(200, "1 created, 2 unchanged and 1 held back").is(200, "Deleted since the export");
    assert!(!page.text.contains("Decide on the held rows"));
    app.import("people", &export, &[]).await.1.is(200, "Nothing was imported: 2 unchanged and 1 held back.");
    assert_eq!(app.db.rows("SELECT name FROM people ORDER BY id").await, ["Ana", "Cy", "Di"]);
}

#[tokio::test]
async fn suspicious_and_cleared_cells_come_first_however_far_down_they_are() {
    let more = "WITH RECURSIVE n(i) AS (SELECT 4 UNION ALL SELECT i + 1 FROM n WHERE i < 1200)
        INSERT INTO people (id, name, city) SELECT i, 'P', 'Old' FROM n;";
    let app = App::sqlite(&format!("{PEOPLE}{more}"), "").await;
    let rows = String::from_iter((4..=1200).map(|id| format!("{id},New,\n")));
    let path = app.start_import("people", format!("id,city,zip\n{rows}2,,5003\n1,Oslo,171\n")).await;
    let lines = listed(&app, &path).await;
    let first = [
        "Suspicious changes | Ana (1) | Zip | 0171 | 171 | Lost zeros: the old value stays",
        "Cleared cells | Bo (2) | City | Bergen | Null | Cleared",
        "Changes | P (4) | City | Old | New",
    ];
    assert_eq!((&lines[..3], lines.len()), (&first.map(String::from)[..], 102));
    app.get(&path).await.is(200, "100 of 1,197 are listed");
    assert_eq!(app.get(&format!("{path}?changes")).await.text.lines().count(), 1200);
    app.press(&path, "import", &[]).await.is(200, "Imported: 1,198 updated and 1 unchanged.");
    assert_eq!(people(&app).await[..2], ["Ana|Oslo|0171", "Bo|NULL|5003"]);

    app.import("people", "id,zip\n1,171", &[("suspicious", "take")]).await.1.is(200, "Lost zeros: taken as written");
    assert_eq!(people(&app).await[0], "Ana|Oslo|171");
}

#[tokio::test]
async fn a_loss_in_every_row_does_not_crowd_out_a_lost_zero() {
    let more = "WITH RECURSIVE n(i) AS (SELECT 4 UNION ALL SELECT i + 1 FROM n WHERE i < 200)
        INSERT INTO people (id, name, zip) SELECT i, 'P', 'a' || char(13, 10) || 'b' FROM n;";
    let app = App::sqlite(&format!("{PEOPLE}{more}"), "").await;
    let rows = String::from_iter((4..=200).map(|id| format!("{id},\"a\nb\"\n")));
    let lines = listed(&app, &app.start_import("people", format!("id,zip\n{rows}1,171\n")).await).await;
    assert!(lines.len() == 11 && lines[10].contains("Lost zeros"), "{lines:#?}");
}

#[tokio::test]
async fn the_page_starts_in_the_mode_that_fits_and_names_no_flag() {
    for app in App::each(PEOPLE, "").await {
        for (file, mode, identity) in [
            ("name,email\nDi,di@example.com", "insert", ""),
            ("id,name\n1,Ana\n2,Bob", "update", ""),
            ("id,name\n1,Ana\n,Di", "upsert", ""),
            ("id,name,city\n1,Ed,A\n2,Flo,B\n3,Gus,C", "insert", ""),
            ("Staff\n\nemail,city\nana@example.com,Rome\nbo@example.com,Bergen", "update", "email"),
        ] {
            let path = app.start_import("people", file).await;
            assert_eq!(
                [chosen(&app, &path, "mode").await, chosen(&app, &path, "match").await],
                [mode, identity],
                "{file}"
            );
            let model = app.screen(&path).await["model"].to_string();
            assert!(!model.contains(" --") && !model.contains("(--"), "{model}");
        }
        let (_, page) = app.import("people", "email,city\nana@example.com,Rome\nbo@example.com,Bergen", &[]).await;
        page.is(200, "Imported: 1 updated and 1 unchanged.");
        let refusal = app.upload("/admin/data/people/-/import", &[("encoding", "klingon")], b"name\nx").await;
        assert!(!refusal.is(422, "There is no encoding").text.contains("--encoding"));
    }
}

#[tokio::test]
async fn an_export_of_the_shown_columns_imports_back() {
    for app in App::each(PEOPLE, "").await {
        for (format, city, edited) in [("csv", "Oslo", "Rome"), ("json", "Rome", "Pisa")] {
            let address = format!("/admin/data/people/-/export/{format}?fields=name,city");
            assert!(!app.get(&address).await.text.contains("id"));
            let export = app.get(&format!("{address}&_editable=true")).await.text;
            app.import("people", &export.replace(city, edited), &[]).await.1.is(200, "1 updated and 2 unchanged.");
            assert_eq!(people(&app).await[0], format!("Ana|{edited}|0171"));
        }
        app.get("/admin/data/people/-/export/csv?_editable=maybe").await.is(400, "true or false");
    }
}

#[tokio::test]
async fn a_whole_import_is_one_change_set_that_its_result_offers_to_undo() {
    for app in App::each(PEOPLE, "").await {
        let rows = String::from_iter((0..210).map(|row| format!(",New {row}\n")));
        let (_, page) = app.import("people", &format!("id,name\n1,Anna\n{rows}"), &[]).await;
        let sets = app.db.rows("SELECT DISTINCT coalesce(cause_id, id) FROM bh_history WHERE entity = 'people'").await;
        assert_eq!(sets.len(), 1);
        page.is(200, &format!("href=\"/admin/change-sets/{}/undo\"", sets[0]));

        let (_, page) = app.import("people", "id,name\n1,Anna", &[]).await;
        assert!(!page.is(200, "1 unchanged").text.contains("/undo"));
        let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
        app.permit("Clerk", "people/delete", "deny").await;
        let (_, page) = clerk.import("people", "name\nStays", &[]).await;
        assert!(!page.is(200, "1 created. It cannot be undone as a whole.").text.contains("/undo"));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_dry_run_lists_its_changes_and_any_unique_field_finds_a_record() {
    for db in TestDatabase::each_with(PEOPLE).await {
        let shell = Shell::new(&db.url);
        shell.ok("check", &[]);
        shell.write(
            "file",
            "Email,city,zip\nbo@example.com,,5003\ncy@example.com,\"A\u{1b}B\",22100\nana@example.com,Oslo,171\n",
        );
        let (_, output, said) =
            shell.run("import people file --mode update --match email --dry-run --changes all.csv", &[], "");
        let expected = [
            "Suspicious changes (to store the file's values, add --take-suspicious):",
            "  row 4, Ana (1), Zip: “0171” → “171”. Lost zeros: the old value stays",
            "Cleared cells:",
            "  row 2, Bo (2), City: “Bergen” → no value. Cleared",
            "Changes:",
            "  row 3, Cy (3), City: “Lund” → “A\\u{1b}B”",
            "The changes are in all.csv.",
        ];
        assert_eq!(Vec::from_iter(said.lines()), expected);
        assert_eq!(output, "A dry run, with nothing stored: 2 updated and 1 unchanged.\n");
        assert_eq!(std::fs::read_to_string(shell.folder.path().join("all.csv")).unwrap().lines().count(), 4);
        assert_eq!(db.rows("SELECT city FROM people ORDER BY id").await, ["Oslo", "Bergen", "Lund"]);

        shell.fails("import people file --mode update --match city", &[], "not a unique field. These are: id; email");
        shell.fails("import people file --match email", &[], "Add --mode update");
        shell.write("file", "name,email\nAnna,ana@example.com\nBo,bo@example.com\nDi,di@example.com");
        assert!(shell.run("import people file", &[], "").2.contains("add --mode upsert --match email."));
        let output = shell.ok("import people file --mode upsert --match email", &[]);
        assert_eq!(output, "Imported: 1 created, 1 updated and 1 unchanged.\n");

        assert!(shell.ok("export people --query fields=name", &[]).starts_with("\u{feff}name\r\n"));
        let export = shell.ok("export people --editable --query fields=name,city", &[]);
        assert!(export.starts_with("\u{feff}id,name,city,_as_exported\r\n"));
        shell.write("file", &export.replace("Anna", "Hanna"));
        db.run("UPDATE people SET city = 'Rome' WHERE id = 1").await;
        let (_, output, said) = shell.run("import people file --mode update", &[], "");
        assert!(output.contains("3 unchanged and 1 held back") && said.contains("add --overwrite"), "{output}{said}");
        shell.ok("import people file --mode update --overwrite", &[]);
        assert_eq!(db.rows("SELECT name, city FROM people WHERE id = 1").await, ["Hanna|Rome"]);
    }
}
