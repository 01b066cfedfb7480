//! Import and export. How files are spelled is tested in `crates/sheets`.

use bakehouse_db::Dialect;
use bakehouse_db::testing::TestDatabase;
use serde_json::{Value, json};

use crate::commands::Shell;
use crate::outside::eventually;
use crate::permissions::{CLIENTS, OWN};
use crate::support::{App, Client, Pairs, Reply};

const LIBRARY: &str = "
    CREATE TABLE authors (id SERIAL PRIMARY KEY, first_name TEXT, last_name TEXT, mentor_id INT REFERENCES authors);
    CREATE TABLE books (id SERIAL PRIMARY KEY, title TEXT NOT NULL UNIQUE, author_id INT REFERENCES authors,
        price NUMERIC(8,2) CHECK (price >= 0), due DATE, zip TEXT);
    INSERT INTO authors (first_name, last_name) VALUES ('Ana', 'Núñez'), ('Bo', 'Li'), ('Bo', 'Li');";

impl Client {
    pub async fn upload(&self, path: &str, fields: &[(&str, &str)], bytes: &[u8]) -> Reply {
        let part = |name: &str| format!("--edge\r\nContent-Disposition: form-data; name=\"{name}\"");
        let fields: String = fields.iter().map(|(name, value)| format!("{}\r\n\r\n{value}\r\n", part(name))).collect();
        let head = format!("{fields}{}; filename=\"<b>.csv\"\r\nContent-Type: text/html\r\n\r\n", part("file"));
        let body = [head.as_bytes(), bytes, b"\r\n--edge--\r\n"].concat();
        self.with("content-type", "multipart/form-data; boundary=edge").send("POST", path, body).await
    }

    /// Gives the address of the file's preview.
    pub async fn start_import(&self, entity: &str, file: impl AsRef<[u8]>) -> String {
        let started = self.upload(&format!("/admin/data/{entity}/-/import"), &[], file.as_ref()).await;
        started.is(303, "").header("location").to_owned()
    }

    /// What a browser would post from a preview, untouched.
    pub async fn import_form(&self, path: &str) -> Pairs {
        let plan = self.screen(path).await["model"]["Planning"].take();
        let list = |name: &str| plan[name].as_array().unwrap().iter();
        let fields = list("columns").map(|column| &column[0]).chain(list("choices")).chain(list("hints"));
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let mut form = Vec::from_iter(fields.map(|field| (text(&field["name"]), text(&field["value"]))));
        form.push(("preview".into(), text(&plan["preview_id"])));
        form
    }

    /// Presses a preview's button with `choices` over what the page offers, and gives the page that it ends on.
    pub async fn press(&self, path: &str, step: &str, choices: &[(&str, &str)]) -> Reply {
        let form = self.import_form(path).await;
        self.submit(path, &form, &[choices, &[("step", step)]].concat()).await.is(303, "");
        eventually("the import ends", async || self.get(&format!("{path}?progress")).await.json().is_null()).await;
        self.get(path).await
    }

    /// Uploads, previews with `choices`, and imports.
    pub async fn import(&self, entity: &str, file: &str, choices: &[(&str, &str)]) -> (String, Reply) {
        let path = self.start_import(entity, file).await;
        self.press(&path, "preview", choices).await;
        let page = self.press(&path, "import", choices).await;
        (path, page)
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_refused_row_stops_all_unless_the_good_ones_are_kept() {
    for db in TestDatabase::each_with(LIBRARY).await {
        let shell = Shell::new(&db.url);
        shell.ok("check", &[]);
        shell.write("books.csv", "Title;AUTHOR;Price;Zip;Colour\nOne;ana núñez;1,5;007;red\nOne;;;;\nTwo;Bo Li;x;;\nThree;Nobody;;;\nFour;2;-1;;\n;;2;;\nFive;3;;;\n");
        let (succeeded, _, said) = shell.run("import books books.csv", &[], "");
        let expected = [
            "note: The column “Colour” is left out, as no field has that name.",
            "error: row 3, Title: Another book already has this value.",
            "error: row 4, AUTHOR: “Bo Li” could be more than one author. Give the column as keys.",
            "error: row 4, Price: “x” is not a number.",
            "error: row 5, AUTHOR: There is no author “Nobody”.",
            "error: row 6, Price: This value must be at least 0.",
            "error: row 7, Title: Enter a value.",
            "error: 5 rows are refused, so nothing was imported. To store the others, add --keep-good.",
        ];
        assert_eq!((succeeded, Vec::from_iter(said.lines())), (false, expected.into()));
        assert!(shell.ok("import books books.csv --keep-good --dry-run", &[]).contains("2 created and 5 refused"));
        assert_eq!(db.rows("SELECT title FROM books UNION ALL SELECT entity FROM bh_history").await, [""; 0]);

        assert_eq!(shell.ok("import books books.csv --keep-good", &[]), "Imported: 2 created and 5 refused.\n");
        assert_eq!(db.rows("SELECT title, author_id, zip FROM books ORDER BY id").await, ["One|1|007", "Five|3|NULL"]);
        assert_eq!(db.rows("SELECT source, count(*) FROM bh_history GROUP BY source").await, ["import|2"]);
        let refused = std::fs::read_to_string(shell.folder.path().join("books.csv.refused.csv")).unwrap();
        assert!(
            refused.lines().count() == 6 && refused.contains("Three,Nobody,,,,Row 5. AUTHOR: There is no author"),
            "{refused}"
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn rows_update_by_key_bring_their_own_ids_and_may_refer_ahead() {
    for app in App::each(LIBRARY, "").await {
        if app.db.dialect() == Dialect::Postgres {
            app.db.run("ALTER TABLE books ALTER id DROP DEFAULT; DROP SEQUENCE books_id_seq; ALTER TABLE books ALTER id ADD GENERATED ALWAYS AS IDENTITY").await;
        }
        let shell = Shell::new(&app.db.url);
        let import = |file: &str, words: &str| {
            (shell.write("file", file), shell.run(&format!("import {words} file"), &[], "")).1
        };
        assert!(import("id,title\n900,Far", "--dry-run books").0);
        if app.db.dialect() == Dialect::MySql {
            // No rollback moves InnoDB's counter back.
            app.db.run("ALTER TABLE books AUTO_INCREMENT = 1").await;
        }
        assert!(import("id,title,zip\n7,Seven,a\n,Eight,b", "books").0);
        assert_eq!(
            import("id,name\n7,Seven\n8,Ocho\n20,Twenty", "--mode upsert --map name=title books").1,
            "Imported: 1 created, 1 updated and 1 unchanged.\n"
        );
        assert!(import("id,title\n99,Missing", "--mode update books").2.contains("row 2: There is no such book"));
        assert!(import("title\nKeyless", "--mode update books").2.contains("the file needs their id"));
        assert!(
            import("id,due\n7,03/04/2026", "--mode update books")
                .2
                .contains("Add --dates day-first or --dates month-first.")
        );
        assert!(import("id,due\n7,03/04/2026", "--mode update --dates day-first books").0);
        assert!(import("a,b\n1,2", "books").2.contains("No column matches a field"));
        eventually("the schema is read again", async || {
            app.post("/api/books", json!({"title": "Next"})).await.status == 201
        })
        .await;
        let books = app.db.rows("SELECT id, title, zip, CAST(due AS TEXT) FROM books ORDER BY id").await;
        assert_eq!(books, ["7|Seven|a|2026-04-03", "8|Ocho|b|NULL", "20|Twenty|NULL|NULL", "21|Next|NULL|NULL"]);

        assert!(import("id,last name,mentor\n10,Low,Mid\n11,Mid,Top\n12,Top,", "authors").0);
        assert_eq!(app.db.rows("SELECT mentor_id FROM authors WHERE id >= 10 ORDER BY id").await, ["11", "12", "NULL"]);
        assert!(import("id,mentor\n20,21\n21,22", "authors").2.contains("2 rows are refused"));
    }
}

#[tokio::test]
async fn a_page_imports_and_exports_only_what_its_user_may() {
    for app in App::each(CLIENTS, "").await {
        let rep = app.user("rep@example.com", "Rep", &[("rep", "3")]).await;
        app.permit("Rep", "clients/view", OWN).await;
        app.permit("Rep", "clients/view/salary_band", "deny").await;
        app.permit("Rep", "clients/import", r#"{"!=": [{"var": "record.name"}, "Banned"]}"#).await;
        let file = "id,name,rep\n1,=Renamed,3\n2,Taken,3\n,Theirs,4\n,Banned,3\n,New,3";
        rep.import("clients", file, &[("mode", "upsert")]).await.1.is(200, "Nothing was imported");
        let (path, page) = rep.import("clients", file, &[("mode", "upsert"), ("refused", "keep-good")]).await;
        page.is(200, "Imported: 1 created, 1 updated and 3 refused.");
        assert_eq!(rep.get(&format!("{path}?refused")).await.text.lines().count(), 4);
        rep.type_in(&path, &[("step", "import")]).await.is(303, "");
        app.get(&path).await.is(404, "");
        rep.import("bills", "client,total\nUnseen,1", &[]).await.1.is(200, "There is no client “Unseen”");

        let exported = rep.get("/admin/data/clients/-/export/csv?sort=-id&filter[id][lt]=5&limit=1").await;
        assert_eq!(exported.text, "\u{feff}id,name,rep\r\n4,Spare,3\r\n1,'=Renamed,3\r\n");
        assert!(exported.header("content-disposition").starts_with("attachment; filename=\"clients.csv\""));
        assert_eq!(
            rep.get("/admin/data/clients/-/export/json?fields=name&search=ew").await.json(),
            json!([{"name": "New"}])
        );
        rep.get("/admin/data/clients/-/export/csv?fields=salary_band").await.is(400, "");
        for action in ["import", "export"] {
            app.permit("Rep", &format!("clients/{action}"), "deny").await;
        }
        rep.get("/admin/data/clients/-/export/csv").await.is(403, "");
        rep.upload("/admin/data/clients/-/import", &[], file.as_bytes()).await.is(403, "");
    }
}

#[tokio::test]
async fn a_large_import_notifies_only_when_asked_and_a_stopped_one_says_so() {
    let rule = "[[notifications]]\nname = 'new'\non = 'books.created'\nto = { roles = ['Clerk'] }\ntitle = 'New'";
    let app = App::sqlite(LIBRARY, rule).await;
    app.user("clerk@example.com", "Clerk", &[]).await;
    for (name, rows, notify, jobs) in [("a", 2, "few", "2"), ("b", 450, "few", "2"), ("c", 30, "each", "32")] {
        let file = (0..rows).fold("title".to_owned(), |file, row| format!("{file}\n{name}{row}"));
        app.import("books", &file, &[("notify", notify)]).await.1.is(200, &format!("Imported: {rows} created."));
        assert_eq!(app.db.rows("SELECT count(*) FROM bh_jobs").await, [jobs]);
    }
    let path = app.upload("/admin/data/books/-/import", &[], b"title\nx").await.header("location").to_owned();
    app.db.run("UPDATE bh_imports SET rows_done = 1, beat_at = 1 WHERE NOT is_done").await;
    app.get(&path).await.is(200, "was stopped before its end");
}

#[tokio::test]
async fn a_binary_field_is_a_file_that_is_never_a_page() {
    let app = App::sqlite("CREATE TABLE scans (id SERIAL PRIMARY KEY, name TEXT, data BLOB); INSERT INTO scans (name) VALUES ('a\"\r\nb')", "uploads.file_mb = 1").await;
    let (file, replace) = ("/admin/data/scans/1/file/data", "/admin/data/scans/1/file/data/replace");
    app.get(file).await.is(404, "no file");
    for (bytes, shown_as) in [("<svg onload=x>", "application/octet-stream"), ("GIF89a<script>", "image/gif")] {
        app.upload(replace, &[], bytes.as_bytes()).await.is(303, "");
        let (saved, previewed) = (app.get(file).await.is(200, bytes), app.get(&format!("{file}?preview")).await);
        assert!(saved.header("content-disposition").starts_with("attachment; filename=\"a___b_-_Data."));
        assert_eq!(
            [saved.header("content-type"), previewed.header("content-type")],
            ["application/octet-stream", shown_as]
        );
        assert!(previewed.header("content-security-policy").starts_with("default-src 'none'"));
        assert_eq!(app.get("/admin/data/scans/1").await.text.contains("<img"), shown_as == "image/gif");
    }
    app.upload(replace, &[], &vec![0; 1024 * 1024 + 1]).await.is(413, "limit of 1 MB");
    app.upload(replace, &[("bh:version", "old")], b"x").await.is(412, "Someone else");
    app.nobody().with("origin", "https://elsewhere.example").upload(replace, &[], b"x").await.is(403, "another site");
    let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
    app.permit("Clerk", "scans/edit/data", "deny").await;
    clerk.upload(replace, &[], b"x").await.is(403, "may not write");
    app.permit("Clerk", "scans/view/data", "deny").await;
    clerk.get(file).await.is(404, "");
    app.get(file).await.is(200, "GIF89a");
    app.upload(replace, &[("remove", "true")], b"").await.is(303, "");
    assert_eq!(app.db.rows("SELECT data FROM scans").await, ["NULL"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn each_chinook_table_survives_export_and_import() {
    assert_chinook_survives(&[Dialect::Sqlite, Dialect::Postgres]).await;
}

/// Apart, so that the two longest runs go side by side.
#[tokio::test(flavor = "multi_thread")]
async fn each_chinook_table_survives_export_and_import_on_mysql() {
    assert_chinook_survives(&[Dialect::MySql]).await;
}

async fn assert_chinook_survives(dialects: &[Dialect]) {
    let order = [
        "Artist",
        "Album",
        "Employee",
        "Customer",
        "Genre",
        "MediaType",
        "Track",
        "Invoice",
        "InvoiceLine",
        "Playlist",
        "PlaylistTrack",
    ];
    for db in TestDatabase::each_chinook().await.into_iter().filter(|db| dialects.contains(&db.dialect())) {
        let (shell, schema) = (Shell::new(&db.url), db.database.introspect().await.unwrap());
        let tables = order.map(|name| {
            schema.entities().find(|table| table.name.replace('_', "").eq_ignore_ascii_case(name)).unwrap()
        });
        let dump = async |table: &bakehouse_entity::Entity| {
            db.bytes_of(&table.name, table.fields.iter().map(|field| field.name.as_str())).await
        };
        // The last is half of all the rows and has only whole numbers, so one format does for it.
        for (format, count) in [("csv", 11), ("xlsx", 10), ("json", 10)] {
            let mut before = Vec::new();
            for table in tables.iter().rev() {
                shell.ok("export", &[&table.name, "--output", &format!("{}.{format}", table.name)]);
                before.push(dump(table).await);
                // InnoDB checks each row as it goes, and employees refer to those before them.
                let order = if db.dialect() == Dialect::MySql {
                    format!("ORDER BY {} DESC", table.key[0])
                } else {
                    String::new()
                };
                db.run(&format!("DELETE FROM \"{}\" {order}", table.name)).await;
            }
            for (table, before) in tables.iter().zip(before.into_iter().rev()).take(count) {
                shell.ok("import", &[&table.name, &format!("{}.{format}", table.name)]);
                assert!(!before.is_empty() && dump(table).await == before, "{} as {format}", table.name);
            }
        }
    }
}
