use std::ops::Deref;

use axum::Router;
use axum::body::Body;
use axum::http::{HeaderMap, Request};
use bakehouse_access::{Effect, Permission, ROOT, Resource};
use bakehouse_app::Plugin;
use bakehouse_app::entity::url::decode_segment;
use bakehouse_app::host::{Assembly, SCREEN_HEADER, Site};
use bakehouse_core::{Actor, Config, User};
use bakehouse_db::testing::TestDatabase;
use serde_json::{Value, json};
use tower::ServiceExt;

pub const PASSWORD: &str = "correct horse";

/// An installation. Used as a client, it is Root.
pub struct App {
    pub db: TestDatabase,
    pub site: Site,
    root: Client,
}

impl Deref for App {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.root
    }
}

impl App {
    pub async fn open(db: TestDatabase, config: &str, plugins: Vec<Box<dyn Plugin>>) -> Self {
        let site = Site::open(Config::parse("test.toml", config), db.database.clone(), Assembly::of(plugins).unwrap())
            .await
            .unwrap();
        let root = Client::of(bakehouse::testing::router(site.clone()));
        let mut app = Self { db, site, root };
        app.root = app.user("root@example.com", "Root", &[]).await;
        app
    }

    /// After a restart with another configuration.
    pub async fn reopened(self, config: &str) -> Self {
        let (config, assembly) = (Config::parse("test.toml", config), Assembly::of(Vec::new()).unwrap());
        let site = Site::open(config, self.db.database.clone(), assembly).await.unwrap();
        Self { root: Client { router: bakehouse::testing::router(site.clone()), ..self.root }, site, ..self }
    }

    /// Root, at a second node on the same database.
    pub async fn other_node(&self) -> Client {
        let site = Site::open(Config::default(), self.db.database.clone(), Assembly::of(Vec::new()).unwrap()).await;
        Client { router: bakehouse::testing::router(site.unwrap()), ..self.root.clone() }
    }

    /// The sample plugin, with its made-up rows.
    pub async fn demo(db: TestDatabase) -> Self {
        let app = Self::open(db, "", vec![Box::new(bakehouse_recipes::Recipes { installs_itself: true })]).await;
        bakehouse_recipes::add_samples(&app.actor().await).await.unwrap();
        app
    }

    /// One on each kind of database.
    pub async fn each(sql: &str, config: &str) -> Vec<Self> {
        let mut apps = Vec::new();
        for db in TestDatabase::each_with(sql).await {
            apps.push(Self::open(db, config, Vec::new()).await);
        }
        apps
    }

    pub async fn sqlite(sql: &str, config: &str) -> Self {
        let db = TestDatabase::sqlite().await;
        db.run(&sql.replace("SERIAL", "INTEGER")).await;
        Self::open(db, config, Vec::new()).await
    }

    pub async fn actor(&self) -> Actor {
        self.site.office().root().await.unwrap()
    }

    pub fn nobody(&self) -> Client {
        Client { router: self.root.router.clone(), headers: Vec::new() }
    }

    /// The id of a role, which is added under Root when it is new.
    pub async fn role(&self, name: &str) -> i64 {
        let root = self.actor().await;
        match root.roles().unwrap().named(name) {
            Some(role) => role.id,
            None => root.add_role(name, ROOT, false).await.unwrap(),
        }
    }

    /// Adds a user, and gives a client with their token.
    pub async fn user(&self, email: &str, role: &str, attributes: &[(&str, &str)]) -> Client {
        let mut user = User::new(email, self.role(role).await);
        user.attributes.extend(attributes.iter().map(|(name, value)| (name.to_string(), value.to_string())));
        self.actor().await.add_user(&user, PASSWORD).await.unwrap();
        let reply = self.nobody().post("/api/-/login", json!({"email": email, "password": PASSWORD})).await;
        self.nobody().with("authorization", &format!("Bearer {}", reply.json()["token"].as_str().unwrap()))
    }

    /// `what` is allow, deny, inherit, or a row condition. A path with no `Site` is under `Site/Data`.
    pub async fn permit(&self, role: &str, path: &str, what: &str) {
        let permission = (what != "inherit").then(|| {
            Effect::named(what).map_or_else(|| Permission::allow_where(what), |effect| Permission::new(effect, None))
        });
        let resource =
            Resource::at(&if path.starts_with("Site") { path.to_owned() } else { format!("Site/Data/{path}") });
        let role = self.role(role).await;
        self.actor().await.set_permissions(role, &[(resource, permission)].into()).await.unwrap();
    }
}

#[derive(Clone)]
pub struct Client {
    router: Router,
    pub headers: Vec<(String, String)>,
}

pub type Pairs = Vec<(String, String)>;

impl Client {
    pub fn of(router: Router) -> Self {
        Self { router, headers: Vec::new() }
    }

    pub fn with(&self, name: &str, value: &str) -> Self {
        Self {
            router: self.router.clone(),
            headers: [self.headers.clone(), vec![(name.into(), value.into())]].concat(),
        }
    }

    pub async fn send(&self, method: &str, path: &str, body: impl Into<Vec<u8>>) -> Reply {
        let request = self
            .headers
            .iter()
            .fold(Request::builder().method(method).uri(path), |request, (name, value)| request.header(name, value));
        let (parts, body) =
            self.router.clone().oneshot(request.body(Body::from(body.into())).unwrap()).await.unwrap().into_parts();
        let text = String::from_utf8_lossy(&axum::body::to_bytes(body, usize::MAX).await.unwrap()).into_owned();
        Reply { status: parts.status.as_u16(), headers: parts.headers, text }
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.send("GET", path, "").await
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        self.send("POST", path, body.to_string()).await
    }

    pub async fn patch(&self, path: &str, body: Value) -> Reply {
        self.send("PATCH", path, body.to_string()).await
    }

    pub async fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, "").await
    }

    /// A page as the live client gets it.
    pub async fn screen(&self, path: &str) -> Value {
        self.with(SCREEN_HEADER, "1").get(path).await.json()
    }

    /// What a browser would post from a page's form, untouched.
    pub async fn form(&self, path: &str) -> Pairs {
        posted_form(&self.screen(path).await["model"])
    }

    /// Posts `form` with `edits` typed over it.
    pub async fn submit(&self, path: &str, form: &Pairs, edits: &[(&str, &str)]) -> Reply {
        let kept = form.iter().filter(|(name, _)| edits.iter().all(|edit| edit.0 != name));
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(kept).extend_pairs(edits).finish();
        self.send("POST", path, body).await
    }

    /// Posts these fields and no others.
    pub async fn type_in(&self, path: &str, fields: &[(&str, &str)]) -> Reply {
        self.submit(path, &Vec::new(), fields).await
    }

    pub async fn fill(&self, path: &str, edits: &[(&str, &str)]) -> Reply {
        self.submit(path, &self.form(path).await, edits).await
    }
}

pub fn posted_form(model: &Value) -> Pairs {
    let mut pairs = posted_fields(model);
    for list in model["lists"].as_array().unwrap() {
        for (index, row) in list["rows"].as_array().unwrap().iter().enumerate() {
            pairs.extend(
                posted_fields(row)
                    .into_iter()
                    .map(|(name, value)| (format!("{}[{index}][{name}]", list["name"].as_str().unwrap()), value)),
            );
        }
    }
    pairs
}

fn posted_fields(set: &Value) -> Pairs {
    let mut pairs: Pairs = serde_json::from_value(set["hidden"].clone()).unwrap_or_else(|_| panic!("no form in {set}"));
    for field in set["fields"].as_array().unwrap() {
        let (name, value) = (field["name"].as_str().unwrap().to_owned(), field["value"].as_str().unwrap());
        pairs.extend((field["keeps_empty"] == true).then(|| ("bh:empty".to_owned(), name.clone())));
        match field["control"].as_str() {
            _ if field["control"].get("Many").is_some() => {
                pairs.extend(
                    field["chosen"]
                        .as_array()
                        .unwrap()
                        .iter()
                        .map(|value| (format!("{name}[]"), value.as_str().unwrap().to_owned())),
                );
            }
            Some("Fixed") => {}
            Some("Checkbox") if value != "true" => pairs.push(("bh:checkbox".into(), name)),
            Some("DateTime" | "Time") => pairs.push((name, value.strip_suffix(":00").unwrap_or(value).into())),
            _ => pairs.push((name, value.replace("\r\n", "\n").replace(['\r', '\n'], "\r\n"))),
        }
    }
    pairs
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Reply {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    /// Of a whole page.
    pub fn model(&self) -> Value {
        let script = self.text.split("id=\"bh-screen\"").nth(1).unwrap().split_once('>').unwrap().1;
        serde_json::from_str::<Value>(script.split("</script>").next().unwrap()).unwrap()["model"].take()
    }

    /// The first that it sets, as a browser would send it back.
    pub fn cookie(&self) -> String {
        self.header("set-cookie").split(';').next().unwrap().to_owned()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    /// Asserts the status, and that the body holds `text`.
    #[track_caller]
    pub fn is(self, status: u16, text: &str) -> Self {
        let shown = self.text.split_once("<main").map_or(self.text.as_str(), |split| split.1);
        assert!(
            self.status == status && self.text.contains(text),
            "wanted {status} with {text:?}, got {} with {shown:.3000}",
            self.status
        );
        self
    }

    /// One field of each record in a list.
    pub fn column(&self, field: &str) -> Value {
        self.json()["data"]
            .as_array()
            .unwrap_or_else(|| panic!("{self:?}"))
            .iter()
            .map(|record| record[field].clone())
            .collect()
    }
}

/// The message that a redirect leaves for the next page.
#[track_caller]
pub fn toast(reply: Reply) -> String {
    let cookies = reply.headers.get_all("set-cookie").into_iter().map(|cookie| cookie.to_str().unwrap());
    let flash = cookies.filter_map(|cookie| cookie.strip_prefix("bh_flash=")).next_back();
    let flash = flash.unwrap_or_else(|| panic!("no toast in {reply:.2000?}"));
    decode_segment(flash.split(';').next().unwrap()).unwrap()
}
