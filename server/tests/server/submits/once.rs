//! The one-time key of a page's forms.

use bakehouse_app::host::SCREEN_HEADER;

use super::NOTES;
use crate::sign_in::browser;
use crate::support::{App, Client, PASSWORD, Pairs, toast};

const NEW: &str = "/admin/data/notes/-/new";
const CONFIG: &str = "entities.notes.children = ['remarks']";

/// What a browser with no client would post, with the key that is in the HTML.
async fn keyed_form(client: &Client, path: &str) -> Pairs {
    let page = client.get(path).await;
    let key = page.text.split(r#"name="bh:once" value=""#).nth(1).unwrap().split('"').next().unwrap();
    let mut form = client.form(path).await;
    form.push(("bh:once".into(), key.into()));
    form
}

async fn notes(app: &App) -> Vec<String> {
    app.db.rows("SELECT title, body FROM notes ORDER BY id").await
}

#[tokio::test(flavor = "multi_thread")]
async fn a_form_that_is_sent_twice_acts_once_and_shows_the_first_result() {
    for app in App::each(NOTES, "").await {
        let other = app.other_node().await;
        let form = keyed_form(&app, NEW).await;
        let typed = [("title", "Once"), ("body", "a")];
        let (first, second) = tokio::join!(app.submit(NEW, &form, &typed), other.submit(NEW, &form, &typed));
        assert_eq!([first.header("location"), second.header("location")], ["/admin/data/notes/1"; 2]);
        assert_eq!([toast(first), toast(second)], ["Created “Once”."; 2]);
        assert_eq!(notes(&app).await, ["Once|a"]);

        app.submit(NEW, &keyed_form(&app, NEW).await, &typed).await.is(303, "");
        assert_eq!(notes(&app).await.len(), 2);
    }
}

#[tokio::test]
async fn a_retry_with_a_correction_edits_the_record_that_the_first_post_created() {
    for app in App::each(NOTES, CONFIG).await {
        let live = app.with(SCREEN_HEADER, "1");
        let form = keyed_form(&app, NEW).await;
        let post = async |title: &str, words: &str| {
            live.submit(NEW, &form, &[("title", title), ("body", "a"), ("remarks[0][words]", words)]).await
        };
        assert_eq!(toast(post("Frist", "one").await), "Created “Frist”.");
        assert_eq!(toast(post("First", "one").await), "Saved “First”.");
        assert_eq!(toast(post("First", "two").await), "Saved “First”.");
        assert_eq!(notes(&app).await, ["First|a"]);
        assert_eq!(app.db.rows("SELECT words FROM remarks").await, ["two"]);

        app.db.run("UPDATE notes SET title = 'Theirs'").await;
        post("Mine", "two").await.is(200, "Someone else saved: Theirs");
        assert_eq!(notes(&app).await, ["Theirs|a"]);
    }
}

#[tokio::test]
async fn a_retry_may_take_back_what_the_first_post_saved() {
    let app = App::sqlite(&format!("{NOTES} INSERT INTO notes VALUES (1, 'Old', 'a');"), "").await;
    let live = app.with(SCREEN_HEADER, "1");
    let edit = "/admin/data/notes/1/edit";
    let form = keyed_form(&app, edit).await;
    live.submit(edit, &form, &[("title", "New")]).await.is(303, "");
    live.submit(edit, &form, &[("body", "b")]).await.is(303, "");
    assert_eq!(notes(&app).await, ["Old|b"]);

    app.user("ana@example.com", "Clerk", &[]).await;
    let edit = "/admin/users/2/edit";
    let form = keyed_form(&app, edit).await;
    live.submit(edit, &form, &[("disabled", "true")]).await.is(303, "");
    live.submit(edit, &form, &[("attributes", "desk=4")]).await.is(303, "");
    let ana = app.actor().await.find_user(2).await.unwrap();
    assert_eq!((ana.disabled, ana.attributes["desk"].as_str()), (false, "4"));
}

#[tokio::test]
async fn with_no_client_going_back_to_a_used_form_asks_before_it_adds_another() {
    let app = App::sqlite(NOTES, "").await;
    let form = keyed_form(&app, NEW).await;
    app.submit(NEW, &form, &[("title", "One")]).await.is(303, "");
    app.submit(NEW, &form, &[("title", "Two")]).await.is(409, "has already created “One”").is(409, r#"value="Two""#);
    assert_eq!(app.db.rows("SELECT title FROM notes").await, ["One"]);
}

#[tokio::test]
async fn a_repeat_shows_the_same_token_and_only_to_its_owner() {
    let app = App::sqlite(NOTES, "").await;
    app.user("ana@example.com", "Clerk", &[]).await;
    let root = browser(&app, "root@example.com").await;
    let key = "k".repeat(40);
    let fields = [("name", "Script"), ("days", "30"), ("current_password", PASSWORD), ("bh:once", &key)];
    let create = async |client: &Client| client.type_in("/admin/profile/tokens/new", &fields).await;

    let token = create(&root).await.is(200, "Copy it now").model();
    assert_eq!(create(&root).await.model(), token);
    create(&browser(&app, "ana@example.com").await).await.is(409, "Another user has sent this form");
    create(&app.nobody()).await.is(303, "");
    assert_eq!(root.get("/admin/profile").await.text.matches("aria-label=\"Revoke Script").count(), 1);
}

#[tokio::test]
async fn a_multipart_form_is_read_and_a_file_that_would_be_dropped_is_refused() {
    let app = App::sqlite(NOTES, "").await;
    let client = app.with("content-type", "multipart/form-data; boundary=edge");
    let part = |head: &str, text: &str| format!("--edge\r\nContent-Disposition: form-data; {head}\r\n\r\n{text}\r\n");
    let title = part(r#"name="title""#, "Crème");
    let file = part(r#"name="body"; filename="a.txt""#, "text");
    client.send("POST", NEW, format!("{title}{file}--edge--\r\n")).await.is(415, "takes no file");
    client.send("POST", NEW, "--edge\r\nnonsense").await.is(400, "cannot be read");
    client.send("POST", NEW, format!("{title}--edge--\r\n")).await.is(303, "");
    assert_eq!(app.db.rows("SELECT title FROM notes").await, ["Crème"]);
}

#[tokio::test]
async fn forms_may_be_sent_to_the_listed_sites() {
    for (config, allowed) in
        [("", "'self';"), ("site.form_targets = ['https://pay.example.com']", "'self' https://pay.example.com;")]
    {
        let page = App::sqlite("", config).await.get("/admin").await;
        assert!(page.header("content-security-policy").contains(&format!("form-action {allowed}")));
    }
}
