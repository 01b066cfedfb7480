use std::pin::Pin;

use bakehouse_app::{Extension, Plugin, ReservedSlugs, Result};
use bakehouse_db::testing::TestDatabase;
use serde_json::json;

use crate::commands::Shell;
use crate::support::App;

const POSTS: &str = "CREATE TABLE posts (id SERIAL PRIMARY KEY, title TEXT, slug TEXT NOT NULL, handle VARCHAR(6))";
const CONFIG: &str = "[entities.posts.fields]\nslug.slug = { from = 'title' }\nhandle.slug = { min = 2 }";

#[tokio::test]
async fn an_omitted_slug_is_made_and_a_typed_one_is_checked() {
    for app in App::each(POSTS, CONFIG).await {
        for (title, slug) in [
            (json!("Crème brûlée"), "creme-brulee"),
            (json!("Creme Brulee!"), "creme-brulee-2"),
            (json!("Login"), "login-2"),
            (json!(null), "post-2"),
        ] {
            assert_eq!(app.post("/api/posts", json!({"title": title})).await.is(201, "").json()["data"]["slug"], slug);
        }
        for (body, says) in [
            (json!({"slug": "Not Well"}), "4 to 24 lower-case"),
            (json!({"slug": "creme-brulee"}), "Another post already has"),
            (json!({"slug": "login"}), "This word is reserved"),
            (json!({"handle": "api"}), "one of the site's pages"),
            (json!({"handle": "toolong"}), "2 to 6 lower-case"),
        ] {
            app.post("/api/posts", body).await.is(422, says);
        }
        app.patch("/api/posts/1", json!({"title": "Renamed"})).await.is(200, r#""slug":"creme-brulee""#);
        app.patch("/api/posts/1", json!({"slug": ""})).await.is(200, r#""slug":"renamed""#);

        // The column has no unique index, so only the service keeps these apart.
        let (one, two) = tokio::join!(
            app.post("/api/posts", json!({"title": "Race"})),
            app.post("/api/posts", json!({"title": "Race"}))
        );
        assert_ne!(one.json()["data"]["slug"], two.json()["data"]["slug"]);
        let lagging = [("title", "Apple pie"), ("slug", "appl"), ("bh:suggested", "slug")];
        app.get(app.fill("/admin/data/posts/-/new", &lagging).await.header("location")).await.is(200, "apple-pie");
    }
}

struct OwnList;

impl Plugin for OwnList {
    fn name(&self) -> &'static str {
        "OwnList"
    }

    fn extend(&self, extension: &mut Extension) {
        extension.reserved_slugs(Self).route("/wares/{id}");
    }
}

impl ReservedSlugs for OwnList {
    fn contains<'a>(&'a self, slug: &'a str) -> Pin<Box<dyn Future<Output = Result<bool>> + Send + 'a>> {
        Box::pin(async move { Ok(slug.starts_with('x')) })
    }
}

#[tokio::test]
async fn a_plugin_can_replace_the_reserved_words() {
    let app = App::open(TestDatabase::each_with(POSTS).await.remove(0), CONFIG, vec![Box::new(OwnList)]).await;
    for (slug, status) in [("login", 201), ("xylo", 422), ("wares", 422)] {
        app.post("/api/posts", json!({"slug": slug})).await.is(status, "");
    }
}

#[tokio::test]
async fn the_list_is_managed_by_command() {
    for db in TestDatabase::each().await {
        let shell = Shell::new(&db.url);
        let built_in = shell.ok("slug list", &[]);
        assert!((650..750).contains(&built_in.lines().count()));
        assert_eq!(shell.ok("slug routes", &[]), "admin\napi\n");
        shell.ok("slug remove admin login", &[]);
        assert!(shell.run("slug add", &[], "Zz-One\r\n# a note\r\nzz-two").0);
        assert_eq!(shell.ok("slug list --search ZZ-", &[]), "zz-one\nzz-two\n");
        assert_eq!(shell.ok("slug sync --dry-run", &[]), "+ admin\n+ login\n- zz-one\n- zz-two\n");

        let (text, file) =
            ("\u{feff}# Ours\r\n\r\n  café  # with a note\r\nshop\r\n", shell.folder.path().join("reserved-slugs.txt"));
        let wide = |unit: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
        for bytes in [
            text.into(),
            wide(u16::to_le_bytes, text),
            wide(u16::to_be_bytes, text),
            wide(u16::to_le_bytes, &text[3..]),
        ] {
            std::fs::write(&file, bytes).unwrap();
            shell.ok("slug add extra", &[]);
            shell.ok("slug sync", &[]);
            assert_eq!(shell.ok("slug list", &[]), "café\nshop\n");
        }
        for (text, command, says) in [
            ("fine\ntwo words", "import", "line 2: \"two words\" is not one word"),
            ("# none", "sync --file", "has no words"),
        ] {
            std::fs::write(&file, text).unwrap();
            shell.fails(&format!("slug {command} reserved-slugs.txt"), &[], says);
        }
        assert_eq!(shell.ok("slug list --count", &[]), "2\n");
    }
}
