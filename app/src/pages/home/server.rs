use std::time::{Duration, Instant};

use bakehouse_core::{Figure, Figures};
use bakehouse_entity::words;

use super::charts::{Bar, Chart};
use super::{Home, Model};
use crate::pages::data::paths;
use crate::pages::history::{self, Setting};
use crate::pages::menu::entry;
use crate::pages::{jobs, tasks};
use crate::{Error, Heading, Link, Page, Reply, Result, Tile, Visit};

/// Past this, the remaining entities go uncounted, so that huge tables do not hold up the page. The tiles get as long again.
const COUNTING_TIME: Duration = Duration::from_secs(2);
/// No chart is guessed for a larger table, since every visit would read all of it.
const MAX_GUESSED_ROWS: u64 = 200_000;

pub async fn show(visit: Visit) -> Result<Reply> {
    let (actor, started, mut sizes) = (visit.actor()?, Instant::now(), Vec::new());
    let mut model = Model { alerts: alerts(&visit).await?, is_root: actor.is_root(), ..Model::default() };
    for records in actor.entities() {
        let Some(link) = entry(&records) else { continue };
        let count = if started.elapsed() < COUNTING_TIME { records.quick_count().await.ok().flatten() } else { None };
        model.entities.push((link, count.map(words::number)));
        sizes.extend(
            count.filter(|count| (1..=MAX_GUESSED_ROWS).contains(count)).map(|count| (count, records.entity())),
        );
    }
    sizes.sort_by_key(|size| std::cmp::Reverse(size.0));
    let started = Instant::now();
    for tile in actor.tiles(&Vec::from_iter(sizes.into_iter().map(|size| size.1))) {
        let figures = match started.elapsed() < COUNTING_TIME {
            true => actor.records(tile.entity())?.figures(&tile).await,
            false => Err(Error::Unavailable("The tiles before this one took too long.".into())),
        };
        add(&mut model, &tile, figures);
    }
    if visit.may(history::list) {
        let page = actor.recent_activity(6).await?;
        model.more_activity = page.next.map(|_| history::Activity::ROUTE.into());
        model.activity = history::set_lines(&visit, page.sets, Setting::Glance).await?;
    }
    Reply::show::<Home>(Heading::new("Home"), &model)
}

async fn alerts(visit: &Visit) -> Result<Vec<Link>> {
    let (office, mut alerts) = (visit.office(), Vec::new());
    if visit.may(tasks::server::list) {
        let standings = office.ledger().standings(office.planned_tasks()).await?;
        let failing = standings.iter().filter(|standing| tasks::server::trouble(standing).is_some());
        let titles = Vec::from_iter(failing.map(|standing| standing.task.title()));
        let count =
            words::counted(titles.len() as u64, "task has failed or is overdue", "tasks have failed or are overdue");
        alerts.extend(
            (!titles.is_empty()).then(|| {
                Link::new(words::shortened(&format!("{count}: {}", titles.join(", ")), 200), tasks::List::ROUTE)
            }),
        );
    }
    if visit.may(jobs::server::list) {
        let failed = office.count_jobs(true).await?;
        alerts.extend(
            (failed > 0)
                .then(|| Link::new(words::counted(failed, "job has failed", "jobs have failed"), jobs::Jobs::ROUTE)),
        );
    }
    Ok(alerts)
}

fn add(model: &mut Model, tile: &Tile, figures: Result<Figures>) {
    let list = paths::list(tile.entity());
    let (remark, is_over_time, figures) = match figures {
        Ok(Figures::One(one)) => {
            return model.numbers.push((Link::new(tile.title(), one.query.href(&list)), Some(grouped(&one.amount))));
        }
        Ok(Figures::Categories(all, _)) if all.is_empty() => ("No records".into(), false, all),
        Ok(Figures::Categories(all, has_more)) => {
            (if has_more { format!("The largest {}", all.len()) } else { String::new() }, false, all)
        }
        Ok(Figures::Times(all)) => (
            all.first().zip(all.last()).map(|(from, to)| format!("{} to {}", from.label, to.label)).unwrap_or_default(),
            true,
            all,
        ),
        // It rests on a field that this viewer may not read, and must not be named.
        Err(error) if error.status() < 500 && !model.is_root => return,
        Err(error) => (error.public_message(), false, Vec::new()),
    };
    let size = |figure: &Figure| figure.amount.parse().ok().filter(|size: &f64| size.is_finite()).unwrap_or(0.0);
    let (least, most) =
        figures.iter().map(size).fold((0.0, 0.0), |(least, most), size| (size.min(least), size.max(most)));
    let hundredths = |length: f64| length * 100.0 / (most - least).max(f64::MIN_POSITIVE);
    let bar = |figure: Figure| Bar {
        span: (hundredths(size(&figure).min(0.0) - least) as u8, hundredths(size(&figure).abs()).ceil() as u8),
        short_amount: brief(size(&figure)),
        amount: grouped(&figure.amount),
        href: figure.query.href(&list),
        label: figure.label,
        short_label: figure.short_label,
    };
    model.charts.push(Chart {
        title: tile.title().into(),
        remark,
        is_over_time,
        bars: figures.into_iter().map(bar).collect(),
    });
}

/// With commas between the thousands.
fn grouped(amount: &str) -> String {
    let (sign, rest) = amount.split_at(usize::from(amount.starts_with('-')));
    let (whole, fraction) = rest.split_at(rest.find('.').unwrap_or(rest.len()));
    if !whole.bytes().all(|digit| digit.is_ascii_digit()) {
        return amount.to_owned();
    }
    // As text, since a sum can be past any integer.
    let thousands: Vec<_> = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{sign}{}{fraction}", thousands.join(","))
}

fn brief(size: f64) -> String {
    let (unit, letter) = [(1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|(unit, _)| size.abs() >= unit * 0.9995)
        .unwrap_or((1.0, ""));
    let number = format!("{:.*}", usize::from((size / unit).abs() < 9.95), size / unit);
    if size == 0.0 { String::new() } else { format!("{}{letter}", number.trim_end_matches(".0")) }
}

#[cfg(test)]
mod tests {
    #[test]
    fn amounts_are_grouped_or_made_brief() {
        assert_eq!(["-1234567.50", "999", "1e30"].map(super::grouped), ["-1,234,567.50", "999", "1e30"]);
        assert_eq!(
            [0.0, 7.0, 37.62, 999.6, -1250.1, 25_400_000.0].map(super::brief),
            ["", "7", "38", "1k", "-1.3k", "25M"]
        );
    }
}
