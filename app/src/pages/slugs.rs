use bakehouse_entity::words;
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Page;
use crate::kit::{Form, Icon, Look, empty_state, form, notice};

/// The words that no record may have as its slug.
pub(super) struct Slugs;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    search: String,
    /// The first of those that match, and how many do.
    words: Vec<String>,
    count: u64,
    remarks: Vec<String>,
    /// To reserve and to release, for those who may.
    forms: Vec<Form>,
}

impl Page for Slugs {
    const ROUTE: &'static str = "/admin/slugs";
    type Model = Model;

    fn view(Model { search, words, count, remarks, forms }: Model) -> AnyView {
        let total = match words.len() as u64 {
            shown if shown < count => format!("The first {} of {} words", words::number(shown), words::number(count)),
            _ => words::counted(count, "word", "words"),
        };
        let list = match (count, search.is_empty()) {
            (0, true) => empty_state(Icon::Lock, "No reserved words".into(), "Reserve some here, or run “bakehouse slug sync”.".into(), None),
            (0, false) => empty_state(Icon::Search, "No matches".into(), "No reserved word holds this text.".into(), None),
            _ => view! { <ul class="words">{words.into_iter().map(|word| view! { <li>{word}</li> }).collect_view()}</ul> }.into_any(),
        };
        view! {
            {remarks.into_iter().map(notice).collect_view()}
            {(!forms.is_empty()).then(|| view! { <div class="side-by-side">{forms.into_iter().map(form).collect_view()}</div> })}
            <div {..Look::card("").spread()}>
                <form class="toolbar" role="search" action=Self::ROUTE>
                    <span class="search">
                        {Icon::Search.view()}
                        <input {..Look::search("Search the words").spread()} type="search" name="search" value=search />
                    </span>
                    <button {..Look::button().spread()}>"Search"</button>
                    <p class="quiet push">{total}</p>
                </form>
                {list}
            </div>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::list).post(server::edit)
    }
}

#[cfg(feature = "ssr")]
pub(super) mod server {
    use bakehouse_core::WordList;
    use bakehouse_entity::{Attributes, words};

    use super::{Model, Slugs};
    use crate::kit::{Control, Form, FormField};
    use crate::{Error, Heading, Page, Reply, Result, Visit, resource};

    const MAX_SHOWN: usize = 1000;

    fn forms() -> [Form; 2] {
        let form = |name: &str, verb: &str, help: &str| {
            let field = FormField::new("words", &format!("Words to {name}"), Control::Code).help(help).required();
            Form::new(verb, vec![field.attributes(Attributes::new().with("rows", "3"))])
                .named(name)
                .error_summary(false, 0)
        };
        [
            form("reserve", "Reserve", "One on each line. A record that already has one keeps it."),
            form("release", "Release", "One on each line. Records may then use them."),
        ]
    }

    #[resource(group = "slugs", label = "See the reserved slugs")]
    pub async fn list(visit: Visit) -> Result<Reply> {
        show(&visit, if visit.may(edit) { forms().into() } else { Vec::new() }).await
    }

    #[resource(group = "slugs", label = "Reserve and release slugs")]
    pub async fn edit(visit: Visit) -> Result<Reply> {
        let [reserve, release] = forms();
        let releases = release.is_posted(&visit);
        let words = (if releases { &release } else { &reserve }).validate(&visit).and_then(|_| {
            WordList::parse("In", visit.posted("words"))
                .map_err(|error| Error::at("words", error.to_string().lines().next().unwrap_or_default()))
        });
        let (verb, changed) = match words {
            Ok(words) if releases => ("Released", visit.office().release_slugs(&words).await?),
            Ok(words) => ("Reserved", visit.office().reserve_slugs(&words).await?),
            Err(error) => {
                let forms = if releases {
                    vec![reserve, release.again(&visit, &error)]
                } else {
                    vec![reserve.again(&visit, &error), release]
                };
                return Ok(show(&visit, forms).await?.status(error.status()));
            }
        };
        Ok(Reply::redirect(Slugs::ROUTE).flash(match changed.len() {
            0 if releases => "None of those words could be released, so nothing changed.".into(),
            0 => "Those words were reserved already.".into(),
            count => format!("{verb} {}.", words::counted(count as u64, "word", "words")),
        }))
    }

    async fn show(visit: &Visit, forms: Vec<Form>) -> Result<Reply> {
        let (office, search) = (visit.office(), visit.queried("search").unwrap_or_default());
        let mut words = if visit.may(list) { office.reserved_slugs(&search).await? } else { Vec::new() };
        let count = words.len() as u64;
        words.truncate(MAX_SHOWN);
        let routes = format!(
            "No record may take these words as its slug. Nor may it take the start of a route: {}.",
            office.route_slugs().join(", ")
        );
        let replaced = office
            .has_own_reserved_slugs()
            .then(|| "A plugin decides which words are reserved, so this list has no effect.".to_owned());
        Reply::show::<Slugs>(
            Heading::new("Reserved slugs"),
            &Model { search, words, count, remarks: vec![replaced.unwrap_or(routes)], forms },
        )
    }
}
