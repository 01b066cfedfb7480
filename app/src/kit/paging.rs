//! Previous and next, for the lists that are not an entity's.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::Icon;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Paging {
    pub page: u64,
    pub pages: u64,
}

impl Paging {
    /// The page that a visit asks for, or the nearest that there is.
    #[cfg(feature = "ssr")]
    pub fn of(visit: &crate::Visit, count: u64, per_page: u64) -> Self {
        let pages = count.div_ceil(per_page).max(1);
        Self { page: visit.queried("page").and_then(|page| page.parse().ok()).unwrap_or(1).clamp(1, pages), pages }
    }

    /// `before` is the address up to `page=`. With `turn`, a click calls that and stays.
    pub fn view(self, before: &str, turn: Option<Callback<u64>>) -> AnyView {
        let step = |page: u64, label: &'static str, icon: Icon| {
            let click = move |event: leptos::ev::MouseEvent| {
                if let Some(turn) = turn {
                    event.prevent_default();
                    turn.run(page);
                }
            };
            (1..=self.pages).contains(&page).then(
                || view! { <a href=format!("{before}page={page}") aria-label=label on:click=click>{icon.view()}</a> },
            )
        };
        let pager = || {
            view! {
                <div class="pager">
                    <p>{format!("Page {} of {}", self.page, self.pages)}</p>
                    <div class="pages">{step(self.page - 1, "Previous page", Icon::Left)} {step(self.page + 1, "Next page", Icon::Right)}</div>
                </div>
            }
        };
        (self.pages > 1).then(pager).into_any()
    }
}
