//! The page layer, as a plugin uses it.

use bakehouse_app::host::Assembly;
use bakehouse_app::{Access, Handlers, Pages, Plugin, Reply, Visit};
use bakehouse_db::testing::TestDatabase;

use crate::lists::LIBRARY;
use crate::support::App;

mod shelf {
    pub mod index {
        use bakehouse_app::entity::ListQuery;
        use bakehouse_app::kit::{Search, SearchForm};
        use bakehouse_app::leptos::prelude::*;
        use bakehouse_app::{Handlers, Heading, Page, Reply, Result, Visit, resource};

        pub struct Index;

        impl Page for Index {
            const MENU: Option<&'static str> = Some("The shelf");
            type Model = SearchForm;

            fn view(model: SearchForm) -> AnyView {
                let search = Search::new(model);
                search.form(view! { <aside>{search.control("title")}</aside> })
            }

            fn handlers() -> Handlers {
                let search = async |visit: Visit| Ok(SearchForm::redirect(&visit.actor()?.records("books")?, &visit));
                let clear =
                    async |visit: Visit| Ok(Reply::redirect(visit.path_to::<Self>(&[])).flash("Cleared <all>."));
                Handlers::default().get(look).post(search).delete(clear)
            }
        }

        #[resource(group = "shelf")]
        async fn look(visit: Visit) -> Result<Reply> {
            let form = SearchForm::load(&visit.actor()?.records("books")?, &ListQuery::parse(visit.query())?).await?;
            Reply::show::<Index>(Heading::new("Shelf"), &form.here(&visit))
        }
    }
}

struct Library(&'static str);

impl Plugin for Library {
    fn name(&self) -> &'static str {
        "Library"
    }

    fn pages(&self, pages: &mut Pages) {
        let sum = async |visit: Visit| Reply::json(&visit.json::<Vec<i64>>()?.iter().sum::<i64>());
        pages.scope("/pg", |pages| {
            _ = pages.add::<shelf::index::Index>().route(self.0, Access::SignedIn, Handlers::default().put(sum))
        });
    }
}

async fn app() -> App {
    App::open(TestDatabase::each_with(LIBRARY).await.remove(0), "", vec![Box::new(Library("/sum"))]).await
}

#[tokio::test]
async fn a_page_is_at_its_group_and_action_under_its_scope() {
    let app = app().await;
    let page =
        app.get("/pg/shelf/index?title=War").await.is(200, r#"action="/pg/shelf/index?title=War""#).is(200, "<aside>");
    assert!(page.text.contains(r#"name="title""#) && !page.text.contains(r#"name="stock""#));
    assert_eq!(app.send("POST", "/pg/shelf", "title=Odes&stock=").await.header("location"), "/pg/shelf?title=Odes");
    assert_eq!(app.send("PUT", "/pg/shelf", "").await.is(405, "").header("allow"), "GET, POST, DELETE");
    for (method, body) in [("DELETE", ""), ("POST", "_method=delete")] {
        let cleared = app.send(method, "/pg/shelf/index", body).await.is(303, "");
        let next = app.with("cookie", cleared.header("set-cookie").split(';').next().unwrap());
        next.get(cleared.header("location")).await.is(200, "Cleared &lt;all&gt;.");
    }

    let staff = app.user("staff@example.com", "Staff", &[]).await;
    assert_eq!(staff.screen("/admin").await.to_string().matches("The shelf").count(), 1);
    app.permit("Staff", "Site/Library/shelf/look", "deny").await;
    assert!(!staff.get("/pg/shelf").await.is(403, "").text.contains("The shelf"));
}

#[tokio::test]
async fn an_ordinary_route_speaks_json() {
    let app = app().await;
    let json = app.with("content-type", "application/json");
    json.send("PUT", "/pg/sum", "[1, 2]").await.is(200, "3");
    assert_eq!(
        json.send("PUT", "/pg/sum", "[1, ").await.is(400, "must be JSON").header("content-type"),
        "application/problem+json"
    );
    assert_eq!(json.get("/pg/sum").await.is(405, "").header("allow"), "PUT");
    app.nobody().send("PUT", "/pg/sum", "").await.is(401, "");
}

#[test]
fn a_route_that_cannot_be_served_stops_the_start() {
    for (route, says) in [("/shelf", "a second page at /pg/shelf"), ("/:id", "Write one such as")] {
        assert!(Assembly::of(vec![Box::new(Library(route))]).err().unwrap().to_string().contains(says), "{route}");
    }
}
