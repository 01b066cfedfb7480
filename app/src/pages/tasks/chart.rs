use bakehouse_entity::words::counted;
use leptos::prelude::*;

const HEIGHT: u64 = 24;
const STEP: usize = 6;
const BARS: usize = 20;

pub(super) fn took(milliseconds: u64) -> String {
    match milliseconds {
        ..1000 => format!("{milliseconds} ms"),
        1000..60_000 => format!("{}.{} s", milliseconds / 1000, milliseconds % 1000 / 100),
        _ => format!("{} min {} s", milliseconds / 60_000, milliseconds % 60_000 / 1000),
    }
}

/// A bar for each run, as tall as it was long. A failure also has a mark under it, so that colour is not the only sign.
pub(super) fn chart(bars: &[(String, u64)]) -> AnyView {
    let Some(longest) = bars.iter().map(|bar| bar.1).max() else { return crate::kit::cell(crate::kit::Cell::Null) };
    let failed = bars.iter().filter(|bar| bar.0 == "failed").count();
    let label = format!(
        "{}, {failed} failed. The longest took {}.",
        counted(bars.len() as u64, "recent run", "recent runs"),
        took(longest)
    );
    let bar = |(index, (status, length)): (usize, &(String, u64))| {
        let height = (length * HEIGHT / longest.max(1)).max(2);
        let mark = if status == "failed" { "m0 2h4v3h-4z" } else { "" };
        view! { <path class=status.clone() d=format!("M{} {HEIGHT}v-{height}h4v{height}z{mark}", index * STEP)></path> }
    };
    view! {
        <span class="chart" title=label.clone() role="img" aria-label=label>
            <svg width=BARS * STEP height=HEIGHT + 5 aria-hidden="true">{bars.iter().enumerate().map(bar).collect_view()}</svg>
        </span>
    }
    .into_any()
}
