//! A tile's figures, each with the list that it counts.

use bakehouse_access::Action;
use bakehouse_db::{Dialect, Grouping, Select};
use bakehouse_entity::{Comparison, Condition, Field, FieldType, Filter, FilterOperator, ListQuery, Sort, Value};
use bakehouse_rules::parse;
use jiff::ToSpan;
use jiff::civil::Date;

use super::{Records, search};
use crate::tiles::Step;
use crate::{Error, Result, Tile};

const CATEGORIES: u64 = 8;
const DAYS: i64 = 30;
const MONTHS: i64 = 12;

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Figure {
    pub label: String,
    /// For under a bar.
    pub short_label: String,
    /// A number, exactly, but for a sum of floats, which is rounded.
    pub amount: String,
    pub query: ListQuery,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Figures {
    One(Box<Figure>),
    /// With whether there are smaller ones, which are left out.
    Categories(Vec<Figure>, bool),
    Times(Vec<Figure>),
}

/// The digits of a float sum that are free of the error from adding, even over many rows.
const SURE_DIGITS: i32 = 12;

/// 0.1 + 0.2 is "0.3". Whole digits are all kept, and so are two decimals.
fn rounded(sum: f64) -> String {
    let whole_digits = sum.abs().max(0.1).log10().floor() as i32 + 1;
    let decimals = (SURE_DIGITS - whole_digits).clamp(2, SURE_DIGITS).unsigned_abs() as usize;
    let number: f64 = format!("{sum:.decimals$}").parse().unwrap_or(sum);
    // Adding 0 turns -0 into 0.
    (number + 0.0).to_string()
}

fn figure(label: String, short_label: String, amount: Option<&Value>, query: ListQuery) -> Figure {
    let amount = match amount {
        Some(Value::Float(sum)) if sum.is_finite() => rounded(*sum),
        _ => amount.and_then(Value::text).map_or("0".into(), Into::into),
    };
    Figure { label, short_label, amount, query }
}

#[doc(hidden)]
impl Records<'_> {
    /// # Errors
    /// [`Error::BadRequest`] when the tile names a field that the actor may not read.
    pub async fn figures(&self, tile: &Tile) -> Result<Figures> {
        [Action::List, Action::View].into_iter().try_for_each(|action| self.require(action))?;
        let (query, field) = (ListQuery::parse(&tile.filter)?, |name: &str| search::field(self.entity(), "tile", name));
        let sum = tile.sum.as_deref().map(field).transpose()?.map(|field| field.name.as_str());
        let rows = self.rows(Action::List).and(self.matching(&query)?);
        match &tile.by {
            None => {
                let totals = self.totals(&rows, Grouping::Whole, sum).await?;
                Ok(Figures::One(Box::new(figure(
                    String::new(),
                    String::new(),
                    totals.first().map(|total| &total.1),
                    query,
                ))))
            }
            Some((name, Step::Value)) => self.categories(field(name)?, &rows, sum, &query).await,
            Some((name, step)) => self.times(field(name)?, *step, rows, sum, &query).await.map(Figures::Times),
        }
    }

    async fn totals(&self, rows: &Condition, grouping: Grouping<'_>, sum: Option<&str>) -> Result<Vec<(Value, Value)>> {
        let mut connection = self.connection().await?;
        let totals = connection.totals(self.schema(), self.name(), rows, grouping, sum).await;
        let mut totals = totals.map_err(|error| self.failed(error))?;
        // SQLite adds decimals as floats, and one with no scale has not been rounded.
        let summed = sum.and_then(|name| self.entity().field(name));
        let has_no_scale = summed.is_some_and(|field| matches!(field.ty, FieldType::Decimal { scale: None, .. }));
        if has_no_scale && self.actor.office().0.data.database().dialect() == Dialect::Sqlite {
            for (_, amount) in &mut totals {
                *amount = amount.text().and_then(|text| FieldType::Float.parse(&text)).unwrap_or_default();
            }
        }
        Ok(totals)
    }

    async fn categories(
        &self,
        field: &Field,
        rows: &Condition,
        sum: Option<&str>,
        query: &ListQuery,
    ) -> Result<Figures> {
        let (totals, mut figures) =
            (self.totals(rows, Grouping::Values(&field.name, CATEGORIES + 1), sum).await?, Vec::new());
        for (value, amount) in totals.iter().take(CATEGORIES as usize) {
            let text = value.text();
            let filter = |operator, value| Filter { field: field.name.clone(), operator, value };
            let filter = match text.as_deref() {
                // A blank parameter would count as absent.
                Some(text) if text.trim().is_empty() => {
                    filter(FilterOperator::Quoted, serde_json::Value::from(text).to_string())
                }
                Some(text) => Filter::equals(&field.name, text),
                None => filter(FilterOperator::Null, "true".into()),
            };
            let label = match value {
                Value::Null => "No value".into(),
                Value::Boolean(truth) => if *truth { "Yes" } else { "No" }.into(),
                _ if text.as_deref() == Some("") => "Empty text".into(),
                _ if filter.operator == FilterOperator::Quoted => "Only spaces".into(),
                _ => self
                    .choice(&field.name, &filter.value)
                    .await?
                    .map_or_else(|| filter.value.clone(), |choice| choice.title),
            };
            let narrowed = query.with(|query| {
                // Several equalities on one field would mean any of them.
                query.filters.retain(|other| other.field != field.name || other.operator != FilterOperator::Equal);
                query.filters.push(filter);
            });
            figures.push(figure(bakehouse_entity::words::shortened(&label, 60), String::new(), Some(amount), narrowed));
        }
        Ok(Figures::Categories(figures, totals.len() as u64 > CATEGORIES))
    }

    /// They end today, or with the newest record when that is too old to show.
    async fn times(
        &self,
        field: &Field,
        step: Step,
        rows: Condition,
        sum: Option<&str>,
        query: &ListQuery,
    ) -> Result<Vec<Figure>> {
        let zone = &self.actor.office().config().timezone;
        let (count, unit) = if step == Step::Day { (DAYS, 1.day()) } else { (MONTHS, 1.month()) };
        let starts = |last: Date| {
            let last = if step == Step::Day { last } else { last.first_of_month() };
            Vec::from_iter((1 - count..=1).map(|steps| last.saturating_add(unit * steps)))
        };
        let bound = |day: &Date| {
            let instant = zone.to_timestamp(day.at(0, 0, 0, 0)).ok().filter(|_| field.ty == FieldType::DateTimeZoned);
            field.ty.parse(&instant.map_or_else(|| day.to_string(), |instant| instant.to_string()))
        };
        let mut days = starts(zone.to_datetime(jiff::Timestamp::now()).date());
        if let Some(newest) = self.newest(field, &rows).await?.filter(|newest| *newest < days[0] && newest.year() > 1) {
            days = starts(newest);
        }
        let bounds = days.iter().map(bound).collect::<Option<Vec<Value>>>();
        let bounds = bounds.ok_or_else(|| Error::BadRequest(format!("\"{}\" is not a date.", field.name)))?;
        let compare = |comparison, value: &Value| Condition::Compare {
            field: field.name.clone(),
            comparison,
            value: value.clone(),
        };
        let within =
            compare(Comparison::GreaterOrEqual, &bounds[0]).and(compare(Comparison::Less, &bounds[count as usize]));
        let totals =
            self.totals(&rows.and(within), Grouping::Ranges(&field.name, &bounds[1..count as usize]), sum).await?;

        let [long, short] = if step == Step::Day { ["%-d %B %Y", "%-d"] } else { ["%B %Y", "%b"] };
        let one = |((day, ends), place): ((&Date, &[Value]), i64)| {
            let filter = |(operator, end): (FilterOperator, &Value)| Filter {
                field: field.name.clone(),
                operator,
                value: end.text().unwrap_or_default().into(),
            };
            let narrowed = query.with(|query| {
                query
                    .filters
                    .extend([FilterOperator::GreaterOrEqual, FilterOperator::Less].into_iter().zip(ends).map(filter))
            });
            let amount = totals.iter().find(|total| total.0 == Value::Integer(place)).map(|total| &total.1);
            figure(day.strftime(long).to_string(), day.strftime(short).to_string(), amount, narrowed)
        };
        Ok(days.iter().zip(bounds.windows(2)).zip(0..).map(one).collect())
    }

    async fn newest(&self, field: &Field, rows: &Condition) -> Result<Option<Date>> {
        let mut select = Select::new(self.name(), vec![field.name.clone()], rows.clone(), 1);
        select.sort = vec![Sort { field: field.name.clone(), descending: true }];
        let row =
            self.connection().await?.select(self.schema(), &select).await.map_err(|error| self.failed(error))?.pop();
        let on_our_clock = |(moment, offset): (jiff::civil::DateTime, Option<jiff::tz::Offset>)| {
            let instant = offset.and_then(|offset| offset.to_timestamp(moment).ok());
            instant.map_or(moment, |instant| self.actor.office().config().timezone.to_datetime(instant)).date()
        };
        Ok(row.and_then(|row| parse::date_time(&row.values.first()?.text()?)).map(on_our_clock))
    }
}
