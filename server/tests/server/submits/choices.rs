//! What a picker offers.

use serde_json::json;

use crate::support::App;

const CHOICES: &str = "/api/-/choices/plays/track_id";

/// "One" sorts after thirty tracks that hold it, and is the name of two.
fn tracks() -> String {
    let rows = Vec::from_iter((1..=30).map(|number| format!("('Alone {number}', 'Various')")));
    format!(
        "CREATE TABLE tracks (id SERIAL PRIMARY KEY, name VARCHAR(40) NOT NULL, composer VARCHAR(40));
        CREATE TABLE plays (id SERIAL PRIMARY KEY, track_id INT REFERENCES tracks);
        INSERT INTO tracks (name, composer) VALUES {}, ('One Day', NULL), ('One', 'Hetfield'), ('One', 'Bono');",
        rows.join(", ")
    )
}

#[tokio::test]
async fn exact_matches_come_first_with_a_second_line_and_more_can_be_had() {
    for app in App::each(&tracks(), "").await {
        let first = app.get(&format!("{CHOICES}?search=one&_first=4")).await;
        assert_eq!(first.column("title"), json!(["One", "One", "One Day", "Alone 1"]));
        let details = first.column("detail");
        assert!(details[0] != details[1] && ["Hetfield", "Bono"].contains(&details[0].as_str().unwrap()), "{details}");
        assert_eq!(first.json()["has_more"], true);

        let all = app.get(&format!("{CHOICES}?_first=40")).await.json();
        assert_eq!((all["data"].as_array().unwrap().len(), &all["has_more"]), (33, &json!(false)));
    }
}

#[tokio::test]
async fn the_second_line_shows_no_hidden_field_and_the_plain_reply_keeps_its_form() {
    let app = App::sqlite(&tracks(), "").await;
    let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
    app.permit("Clerk", "tracks/view/composer", "deny").await;
    assert!(!clerk.get(&format!("{CHOICES}?search=one&_first=4")).await.is(200, "One Day").text.contains("Bono"));

    let plain = app.get(&format!("{CHOICES}?search=One+Day")).await.json();
    assert_eq!(plain, json!({"data": [{"value": "31", "title": "One Day"}], "links": {}}));
}
