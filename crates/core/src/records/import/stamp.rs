//! A column such as `modified`, which tells whether a record has changed since a file was made from it.

use bakehouse_entity::{Field, FieldType, Stamp};
use bakehouse_rules::parse;
use bakehouse_sheets::Damage;

use super::plan::loose;

/// What applications call the column that they keep themselves, without case or punctuation.
const NAMES: &str = "modified modifiedat modifiedon modifieddate modifiedtime datemodified lastmodified lastmodifiedat \
    lastmodifieddate updated updatedat updatedon updateddate dateupdated updatetime lastupdate lastupdated lastupdatedat";

pub(super) fn tells_age(field: &Field) -> bool {
    let holds_moments =
        matches!(field.ty, FieldType::DateTime | FieldType::DateTimeZoned | FieldType::Date) || field.ty.is_text();
    let name = loose(&field.name);
    field.stamp == Some(Stamp::Modified) || (holds_moments && NAMES.split(' ').any(|known| known == name))
}

/// The file's stamp beside the record's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Age {
    Older,
    /// The same as far as the file still tells, since it has lost the seconds.
    Roughly,
    Same,
    Newer,
}

/// `None` when either is not a moment.
pub(super) fn age(given: Option<&str>, stored: Option<&str>) -> Option<Age> {
    let Some(stored) = stored else {
        return Some(if given.is_some() { Age::Newer } else { Age::Same });
    };
    let (then, _) = parse::date_time(stored)?;
    let Some(given) = given else { return Some(Age::Older) };
    let (moment, _) = parse::date_time(given)?;
    Some(match Damage::between(&FieldType::DateTime, stored, Some(given)) {
        _ if moment == then => Age::Same,
        Some(_) => Age::Roughly,
        None if moment < then => Age::Older,
        None => Age::Newer,
    })
}
