use bakehouse_app::Plugin;
use bakehouse_app::entity::Attributes;
use bakehouse_app::kit::Theme;
use bakehouse_core::Config;
use bakehouse_db::testing::TestDatabase;

use crate::api::SHOP;
use crate::support::App;

struct Styled;

impl Plugin for Styled {
    fn name(&self) -> &'static str {
        "Styled"
    }

    fn theme(&self, theme: &mut Theme) {
        theme.set("input", &Attributes::new().with("class", ["form-control"]).with("data-size", "m"));
        theme.compute("input", |attributes| attributes.set("data-test", attributes.get("name").unwrap_or_default()));
    }
}

const CONFIG: &str = r#"
    [theme]
    input = { class = ["mb-2"], autocomplete = false, title = '"><b>' }
    label.class = "!!form-label"
    button.class = ["!!btn"]
    primary-button.class = ["btn-primary"]
    invalid.class = "is-invalid"
    [entities.items.fields]
    name.attributes = { class = "wide", data-size = "l", placeholder = "Anvil", "label:class" = "big", "input-container:class" = "col-6" }
    stock.attributes = { class = false }"#;

/// The attributes of each tag on a page.
fn tags(html: &str) -> Vec<Vec<(&str, &str)>> {
    fn attributes(mut rest: &str) -> Vec<(&str, &str)> {
        let mut found = Vec::new();
        while let Some((before, after)) = rest.split_once("=\"").filter(|(before, _)| !before.contains('>')) {
            let (value, after) = after.split_once('"').unwrap();
            found.push((before.rsplit(' ').next().unwrap(), value));
            rest = after;
        }
        found
    }
    html.split('<').map(attributes).collect()
}

#[tokio::test]
async fn defaults_from_rust_and_toml_lie_under_the_callers() {
    let app = App::open(TestDatabase::each_with(SHOP).await.remove(0), CONFIG, vec![Box::new(Styled)]).await;
    let html = app.fill("/admin/data/items/1/edit", &[("price", "x")]).await.text;
    let tags = tags(&html);
    let attribute = |tag: (&str, &str), name: &str| {
        tags.iter()
            .find(|found| found.contains(&tag))
            .unwrap()
            .iter()
            .find(|found| found.0 == name)
            .map(|found| found.1)
    };
    for (tag, name, expected) in [
        (("name", "name"), "class", Some("form-control mb-2 wide")),
        (("name", "name"), "data-size", Some("l")),
        (("name", "name"), "placeholder", Some("Anvil")),
        (("name", "name"), "data-test", Some("name")),
        (("name", "name"), "autocomplete", None),
        (("name", "name"), "title", Some("&quot;&gt;&lt;b&gt;")),
        (("name", "price"), "class", Some("form-control mb-2 is-invalid validation-error")),
        (("for", "form-0-1"), "class", Some("big")),
        (("for", "form-0-2"), "class", Some("form-label")),
        (("id", "form-0-1-field"), "class", Some("field col-6")),
        (("type", "submit"), "class", Some("btn btn-primary")),
    ] {
        assert_eq!(attribute(tag, name), expected, "{name} of {tag:?}");
    }
    assert_eq!(attribute(("name", "stock"), "class").unwrap_or_default(), "");
    for tag in &tags {
        assert_eq!(
            tag.iter().map(|attribute| attribute.0).collect::<std::collections::BTreeSet<_>>().len(),
            tag.len(),
            "{tag:?}"
        );
    }
}

#[test]
fn an_attribute_that_cannot_work_is_refused() {
    for (setting, says) in [
        ("inptu.class = 'a'", "Did you mean \"input\""),
        ("input.name = 'a'", "set by the component"),
        ("input.onclick = 'a'", "security policy"),
    ] {
        let config = Config::parse("test.toml", &format!("theme.{setting}"));
        assert!(matches!(config.problems(), [problem] if problem.contains(says)), "{:?}", config.problems());
    }
}
