use bakehouse_entity::words::number;
use leptos::prelude::*;

use super::Model;
use crate::kit::Icon;

const PAGE_SIZES: [u32; 3] = [25, 100, 500];

pub(super) fn pager(Model { path, query, table, count, has_more, .. }: &Model) -> AnyView {
    let first = u64::from(query.page - 1) * u64::from(query.limit) + 1;
    let range = format!("{}–{}", number(first), number(first + table.rows.len() as u64 - 1));
    let last = count.map_or(query.page + u32::from(*has_more), |count| {
        u32::try_from(count.div_ceil(query.limit.into())).unwrap_or(u32::MAX)
    });
    let href = |page: u32| query.with(|query| query.page = page).href(path);

    let step = |page: u32, label: &'static str, rel: &'static str, icon: Icon| {
        (1..=last)
            .contains(&page)
            .then(|| view! { <a class="step" href=href(page) rel=rel data-keeps-focus=rel aria-label=label>{icon.view()}</a> })
    };
    let page = |page: Option<u32>| match page {
        Some(page) => {
            view! { <a href=href(page) aria-current=(page == query.page).then_some("page")>{number(page.into())}</a> }
                .into_any()
        }
        None => view! { <span aria-hidden="true">"…"</span> }.into_any(),
    };
    let size = |limit: u32| {
        view! { <a href=query.with(|query| query.limit = limit).href(path) aria-current=(limit == query.limit).then_some("true")>{limit}</a> }
    };
    let sizes = (last > 1 || table.rows.len() > PAGE_SIZES[0] as usize).then(|| {
        view! { <nav class="pages sizes" aria-label="Rows on a page"><span>"Rows"</span> {PAGE_SIZES.map(size)}</nav> }
    });
    let pages = (last > 1).then(|| {
        view! {
            <nav class="pages" aria-label="Pages">
                {step(query.page - 1, "Previous page", "prev", Icon::Left)}
                {nearby(query.page, last).into_iter().map(page).collect_view()}
                {step(query.page + 1, "Next page", "next", Icon::Right)}
            </nav>
        }
    });
    view! {
        <div class="pager">
            <p role="status">{count.map_or(range.clone(), |count| format!("{range} of {}", number(count)))}</p>
            {sizes}
            {pages}
        </div>
    }
    .into_any()
}

/// The first page, the last, and those around the current one. `None` is a gap.
fn nearby(current: u32, last: u32) -> Vec<Option<u32>> {
    let mut shown = vec![Some(1)];
    let mut previous = 1;
    for page in [current - 1, current, current + 1, last] {
        if page > previous && page <= last {
            shown.extend((page > previous + 1).then_some((page == previous + 2).then_some(previous + 1)));
            shown.push(Some(page));
            previous = page;
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_gap_stands_for_two_pages_or_more() {
        assert_eq!(super::nearby(4, 9), [Some(1), Some(2), Some(3), Some(4), Some(5), None, Some(9)]);
        assert_eq!(super::nearby(1, 2), [Some(1), Some(2)]);
    }
}
