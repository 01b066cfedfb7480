use bakehouse_entity::{Comparison, Condition, Field, FieldType, FilterOperator, TextMatch, Value};
use bakehouse_rules::parse;
use jiff::civil::{DateTime, Time};

use crate::Records;

impl Records<'_> {
    /// One field against typed text. The error says what the text must be.
    pub(super) fn compare(&self, field: &Field, operator: FilterOperator, text: &str) -> Result<Condition, String> {
        let matches = |position: TextMatch| match field.ty {
            FieldType::Binary => Err("cannot look for text in a binary field".to_owned()),
            _ => Ok(Condition::Matches { field: field.name.clone(), position, text: text.to_owned() }),
        };
        let comparison = match operator {
            FilterOperator::Less => Comparison::Less,
            FilterOperator::LessOrEqual => Comparison::LessOrEqual,
            FilterOperator::Greater => Comparison::Greater,
            FilterOperator::GreaterOrEqual => Comparison::GreaterOrEqual,
            FilterOperator::Contains => return matches(TextMatch::Anywhere),
            FilterOperator::Starts => return matches(TextMatch::Start),
            FilterOperator::Ends => return matches(TextMatch::End),
            FilterOperator::Quoted => {
                let unquoted = serde_json::from_str::<String>(text).ok().filter(|text| !text.contains('\0'));
                let unquoted = unquoted.ok_or("must be text in double quotes, as JSON writes it")?;
                return self.compare(field, FilterOperator::Equal, &unquoted);
            }
            _ => Comparison::Equal,
        };
        let against = |comparison: Comparison, value: Option<Value>| {
            let value = value.ok_or_else(|| format!("must be {}", field.ty.expectation()))?;
            Ok(Condition::Compare { field: field.name.clone(), comparison, value })
        };
        let is_moment = matches!(field.ty, FieldType::DateTime | FieldType::DateTimeZoned);
        let Some((moment, None)) = parse::date_time(text).filter(|_| is_moment) else {
            return against(comparison, field.ty.parse(text));
        };
        let Some(day) = parse::date(text) else { return against(comparison, self.on_site_clock(field, moment)) };

        // A bare date stands for its whole day. The last day of the calendar has no next one to stop at.
        let next = day.tomorrow().ok().and_then(|next| self.on_site_clock(field, next.to_datetime(Time::midnight())));
        let until_next = || {
            next.clone().map_or(against(Comparison::GreaterOrEqual, field.ty.parse("0001-01-01")), |next| {
                against(Comparison::Less, Some(next))
            })
        };
        match comparison {
            Comparison::LessOrEqual => until_next(),
            Comparison::Greater => Ok(Condition::Not(Box::new(until_next()?))),
            Comparison::Equal => {
                Ok(against(Comparison::GreaterOrEqual, self.on_site_clock(field, moment))?.and(until_next()?))
            }
            _ => against(comparison, self.on_site_clock(field, moment)),
        }
    }

    fn on_site_clock(&self, field: &Field, moment: DateTime) -> Option<Value> {
        match field.ty {
            FieldType::DateTimeZoned => {
                field.ty.parse(&self.actor.office().config().timezone.to_timestamp(moment).ok()?.to_string())
            }
            _ => field.ty.parse(&moment.to_string()),
        }
    }
}
