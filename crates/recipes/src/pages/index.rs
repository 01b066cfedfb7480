use bakehouse_app::kit::{Icon, empty_state};
use bakehouse_app::{Access, Button, Layout, Page};
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::{duration, shade};

/// The published recipes, for anyone.
pub struct Index;

#[derive(Serialize, Deserialize)]
pub struct Model {
    search: String,
    category: String,
    vegetarian: bool,
    quick: bool,
    /// Each id and name.
    categories: Vec<(String, String)>,
    cards: Vec<Card>,
    count: String,
    pages: Vec<Button>,
}

#[derive(Serialize, Deserialize)]
struct Card {
    href: String,
    title: String,
    category_id: Option<i64>,
    category: String,
    minutes: i64,
    vegetarian: bool,
}

fn card(Card { href, title, category_id, category, minutes, vegetarian }: Card) -> AnyView {
    view! {
        <li>
            <a class=format!("card dish {}", shade(category_id)) href=href>
                <span class="dish-category">{category}</span>
                <h2>{title}</h2>
                <span class="dish-facts">{duration(minutes)} {vegetarian.then(|| view! { <span class="badge good">"Vegetarian"</span> })}</span>
            </a>
        </li>
    }
    .into_any()
}

impl Page for Index {
    const ROUTE: &'static str = "/recipes";
    const ACCESS: Access = Access::Public;
    const LAYOUT: Layout = Layout::Public;
    const MENU: Option<&'static str> = Some("Public site");
    type Model = Model;

    fn view(model: Model) -> AnyView {
        let option = |(id, name): (String, String)| view! { <option selected=id == model.category value=id.clone()>{name}</option> };
        let nothing = model.cards.is_empty().then(|| {
            empty_state(
                Icon::Search,
                "No recipes found".into(),
                "Try other words, or fewer filters.".into(),
                Some(Button::link("Show all", Self::ROUTE)),
            )
        });
        view! {
            <form class="card dish-filters" role="search" action=Self::ROUTE>
                <span class="search">{Icon::Search.view()} <input type="search" name="q" value=model.search maxlength="100" aria-label="Search recipes" placeholder="A dish or an ingredient" /></span>
                <select name="category" aria-label="Category">
                    <option value="">"Every category"</option>
                    {model.categories.into_iter().map(option).collect_view()}
                </select>
                <label class="inline"><input type="checkbox" name="vegetarian" value="yes" checked=model.vegetarian /> "Vegetarian"</label>
                <label class="inline"><input type="checkbox" name="quick" value="yes" checked=model.quick /> "Within 30 minutes"</label>
                <button class="button primary">"Find"</button>
            </form>
            <p class="quiet" role="status">{model.count}</p>
            {nothing}
            <ul class="dishes">{model.cards.into_iter().map(card).collect_view()}</ul>
            <div class="actions">{model.pages.into_iter().map(bakehouse_app::kit::button).collect_view()}</div>
        }
        .into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> bakehouse_app::Handlers {
        bakehouse_app::Handlers::default().get(server::show)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_app::entity::url::encode_segment;
    use bakehouse_app::entity::{Comparison, Condition, ListQuery, TextMatch, Value, words};
    use bakehouse_app::{Button, Error, Heading, Record, Records, Reply, Result, Visit};

    use super::{Card, Index, Model};
    use crate::pages::recipe::Recipe;
    use crate::policies::published;

    const PER_PAGE: u32 = 24;
    const MAX_WORDS: usize = 8;

    /// A word may be in the title or in an ingredient, with its accents or without. The slug is the title without them.
    fn mentions(recipes: &Records, word: &str) -> Result<Condition> {
        let plain = deunicode::deunicode(word);
        let spellings = if plain == word || plain.trim().is_empty() { vec![word] } else { vec![word, &plain] };
        let holds = |field: &str| {
            let matches = |text: &&str| Condition::Matches {
                field: field.into(),
                position: TextMatch::Anywhere,
                text: (*text).to_owned(),
            };
            Condition::Any(spellings.iter().map(matches).collect())
        };
        let uses_it =
            recipes.through("recipe_ingredients.ingredient.name", |_| Ok(holds("name"))).map_err(Error::Internal)?;
        Ok(Condition::Any(vec![holds("title"), holds("slug"), uses_it]))
    }

    /// Root reads for the visitor, so their query string never reaches the list: only these conditions do.
    fn wanted(recipes: &Records, model: &Model) -> Result<Condition> {
        let words = model.search.split(|letter: char| letter.is_whitespace() || letter == ',');
        let words = words.filter(|word| !word.is_empty()).take(MAX_WORDS);
        let tests = [
            Some(published()),
            Some(Condition::All(words.map(|word| mentions(recipes, word)).collect::<Result<_>>()?)),
            model.category.parse::<i32>().ok().map(|id| Condition::equals("category_id", Value::Integer(id.into()))),
            model.vegetarian.then(|| Condition::equals("vegetarian", Value::Boolean(true))),
            model.quick.then(|| Condition::Compare {
                field: "minutes".into(),
                comparison: Comparison::LessOrEqual,
                value: Value::Integer(30),
            }),
        ];
        Ok(Condition::All(tests.into_iter().flatten().collect()))
    }

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (root, asked) = (visit.root().await?, |name: &str| visit.queried(name).unwrap_or_default());
        let categories =
            root.records("categories")?.list(&ListQuery::default().with(|query| query.limit = 100)).await?.records;
        let mut model = Model {
            search: asked("q").replace('\0', "").trim().chars().take(100).collect(),
            category: asked("category"),
            vegetarian: !asked("vegetarian").is_empty(),
            quick: !asked("quick").is_empty(),
            categories: categories
                .into_iter()
                .filter_map(|category| Some((category.text("id")?, category.title)))
                .collect(),
            cards: Vec::new(),
            count: String::new(),
            pages: Vec::new(),
        };
        let recipes = root.records("recipes")?.with_references();
        let wanted = wanted(&recipes, &model)?;
        let mut query = ListQuery::default();
        query.limit = PER_PAGE;
        query.page = asked("page").parse().unwrap_or(1).clamp(1, 100_000);
        let mut listing = recipes.list_within(&query, wanted.clone()).await?;
        let last_page = listing.count.unwrap_or_default().div_ceil(PER_PAGE.into()).max(1);
        if last_page < query.page.into() {
            query.page = last_page as u32;
            listing = recipes.list_within(&query, wanted).await?;
        }
        let page = query.page;

        let card = |recipe: &Record| Card {
            href: visit.path_to::<Recipe>(&[&encode_segment(&recipe.text("slug").unwrap_or_default())]),
            title: recipe.title.clone(),
            category_id: recipe.parsed("category_id"),
            category: recipe.references.get("category").map(|category| category.title.clone()).unwrap_or_default(),
            minutes: recipe.parsed("minutes").unwrap_or_default(),
            vegetarian: recipe.parsed("vegetarian") == Some(true),
        };
        let filters: String = visit
            .query()
            .split('&')
            .filter(|pair| !pair.is_empty() && !pair.starts_with("page="))
            .flat_map(|pair| [pair, "&"])
            .collect();
        let link = |label: &str, page: u32| {
            Button::link(label, format!("{}?{filters}page={page}", visit.path_to::<Index>(&[])))
        };
        model.cards = listing.records.iter().map(card).collect();
        model.count = words::counted(listing.count.unwrap_or_default(), "recipe", "recipes");
        model.pages =
            [(page > 1).then(|| link("Previous", page - 1)), listing.has_more.then(|| link("More recipes", page + 1))]
                .into_iter()
                .flatten()
                .collect();
        Reply::show::<Index>(Heading::new("What shall we cook?"), &model)
    }
}
