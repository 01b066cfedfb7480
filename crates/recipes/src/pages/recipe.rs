use bakehouse_app::{Access, Layout, Page};
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::{duration, shade};

/// One published recipe, at its slug.
pub struct Recipe;

#[derive(Serialize, Deserialize)]
pub struct Model {
    category_id: Option<i64>,
    author: String,
    minutes: i64,
    servings: u32,
    oven: Option<i64>,
    /// Each quantity, unit and name.
    ingredients: Vec<(f64, String, String)>,
    steps: Vec<String>,
}

impl Page for Recipe {
    const ROUTE: &'static str = "/recipes/{slug}";
    const ACCESS: Access = Access::Public;
    const LAYOUT: Layout = Layout::Public;
    type Model = Model;

    fn view(model: Model) -> AnyView {
        let (servings, usual) = (RwSignal::new(model.servings), f64::from(model.servings.max(1)));
        let ingredient = move |(quantity, unit, name): (f64, String, String)| {
            let unit = if unit == "whole" { String::new() } else { format!(" {unit}") };
            let amount =
                move || format!("{}{unit}", (quantity * f64::from(servings.get()) / usual * 10.0).round() / 10.0);
            view! { <li><span>{name}</span> <span class="quiet">{amount}</span></li> }
        };
        view! {
            <dl class=format!("card details dish {}", shade(model.category_id))>
                <div><dt>"Takes"</dt> <dd>{duration(model.minutes)}</dd></div>
                {model.oven.map(|degrees| view! { <div><dt>"Oven"</dt> <dd>{format!("{degrees} °C")}</dd></div> })}
                <div><dt>"From"</dt> <dd>{model.author}</dd></div>
            </dl>
            <div class="recipe">
                <section class="card">
                    <div class="card-head">
                        <h2 aria-live="polite">{move || format!("For {}", servings.get())}</h2>
                        <div class="actions needs-client">
                            <button class="button" aria-label="Fewer servings" on:click=move |_| servings.update(|count| *count = (*count).max(2) - 1)>"−"</button>
                            <button class="button" aria-label="More servings" on:click=move |_| servings.update(|count| *count = (*count + 1).min(99))>"+"</button>
                        </div>
                    </div>
                    <ul class="lines">{model.ingredients.into_iter().map(ingredient).collect_view()}</ul>
                </section>
                <section class="card">
                    <div class="card-head"><h2>"Method"</h2></div>
                    <ol class="method">{model.steps.into_iter().map(|step| view! { <li>{step}</li> }).collect_view()}</ol>
                </section>
            </div>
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
    use bakehouse_app::entity::{Condition, ListQuery, Value};
    use bakehouse_app::{Error, Heading, Record, Reply, Result, Visit};

    use super::{Model, Recipe};
    use crate::pages::index::Index;
    use crate::policies::published;

    pub async fn show(visit: Visit) -> Result<Reply> {
        let (root, all) = (visit.root().await?, ListQuery::default().with(|query| query.limit = 200));
        let this = Condition::equals("slug", Value::Text(visit.param("slug")?)).and(published());
        let recipe = root.records("recipes")?.with_references().list_within(&all, this).await?.records.pop();
        let recipe = recipe.ok_or_else(|| Error::NotFound("There is no such recipe.".into()))?;
        let own = Condition::equals("recipe_id", recipe.value("id").cloned().unwrap_or_default());
        let lines = root.records("recipe_ingredients")?.with_references().list_within(&all, own).await?.records;

        let title_of = |record: &Record, relation: &str| {
            record.references.get(relation).map(|other| other.title.clone()).unwrap_or_default()
        };
        let line = |line: &Record| {
            (
                line.parsed("quantity").unwrap_or_default(),
                line.text("unit").unwrap_or_default(),
                title_of(line, "ingredient"),
            )
        };
        let model = Model {
            category_id: recipe.parsed("category_id"),
            author: title_of(&recipe, "author"),
            minutes: recipe.parsed("minutes").unwrap_or_default(),
            servings: recipe.parsed("servings").unwrap_or(1),
            oven: recipe.parsed("oven_temperature").filter(|_| recipe.parsed("needs_oven") == Some(true)),
            ingredients: lines.iter().map(line).collect(),
            steps: recipe
                .text("method")
                .unwrap_or_default()
                .lines()
                .filter(|step| !step.trim().is_empty())
                .map(str::to_owned)
                .collect(),
        };
        let (index, mut heading) = (visit.path_to::<Index>(&[]), Heading::new(&recipe.title));
        heading = heading.under("Recipes", &index);
        if let Some(id) = model.category_id {
            heading = heading.under(title_of(&recipe, "category"), format!("{index}?category={id}"));
        }
        Reply::show::<Recipe>(heading, &model)
    }
}
