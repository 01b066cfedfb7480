//! Bar charts. Each bar is a link that says its own figure, so the drawing adds nothing that a screen reader lacks.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kit::Look;

#[derive(Serialize, Deserialize)]
pub(super) struct Chart {
    pub title: String,
    /// The span of time, what is left out, or why there are no bars.
    pub remark: String,
    pub is_over_time: bool,
    pub bars: Vec<Bar>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Bar {
    pub label: String,
    pub short_label: String,
    pub amount: String,
    /// To fit over a narrow bar.
    pub short_amount: String,
    pub href: String,
    /// Where it starts and how long it is, in hundredths of the scale. It starts past 0 when some figure is negative.
    pub span: (u8, u8),
}

fn upright(Bar { label, short_label, amount, short_amount, href, span: (start, length) }: Bar) -> AnyView {
    let about = format!("{label}: {amount}");
    view! {
        <li>
            <a href=href title=about.clone() aria-label=about>
                <span>{short_amount}</span>
                <svg aria-hidden="true"><rect x="12%" width="76%" rx="3" y=format!("{}%", 100_u8.saturating_sub(start + length)) height=format!("{length}%")></rect></svg>
                <span class="quiet">{short_label}</span>
            </a>
        </li>
    }
    .into_any()
}

fn level(Bar { label, amount, href, span: (start, length), .. }: Bar) -> AnyView {
    view! {
        <li>
            <a href=href>
                <span>{label}</span>
                <svg aria-hidden="true"><rect height="100%" rx="3" x=format!("{start}%") width=format!("{length}%")></rect></svg>
                <span>{amount}</span>
            </a>
        </li>
    }
    .into_any()
}

pub(super) fn chart(Chart { title, remark, is_over_time, bars }: Chart) -> AnyView {
    let width = if bars.len() > 12 { "broad" } else { "" };
    let (class, bar): (&str, fn(Bar) -> AnyView) =
        if is_over_time { ("bars upright", upright) } else { ("bars level", level) };
    view! {
        <section {..Look::card(width).spread()}>
            <div class="card-head"><h2>{title.clone()}</h2> <p class="quiet">{remark}</p></div>
            <ol class=class aria-label=title>{bars.into_iter().map(bar).collect_view()}</ol>
        </section>
    }
    .into_any()
}
