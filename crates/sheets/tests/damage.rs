//! What is, and what is not, taken for a spreadsheet's own doing.

use bakehouse_entity::FieldType;
use bakehouse_sheets::Damage;

const TEXT: FieldType = FieldType::Text { max_length: None };

#[test]
fn a_spreadsheets_changes_are_told_from_edits() {
    for (ty, stored, read, expected) in [
        (TEXT, "0171", "171", Some(Damage::LostZeros)),
        (TEXT, "0171", "172", None),
        (TEXT, "171", "0171", None),
        (TEXT, "+4712345678", "4712345678", Some(Damage::LostSign)),
        (TEXT, "4111111111111119", "4111111111111110", Some(Damage::CutDigits)),
        (TEXT, "4111111111111119", "4.11111E+15", Some(Damage::CutDigits)),
        (TEXT, "1-2", "02-Jan", Some(Damage::MadeDate)),
        (TEXT, "1-2", "1-3", None),
        (TEXT, "a\r\nb", "a\nb", Some(Damage::LineEnds)),
        (TEXT, "Łukasz", "?ukasz", Some(Damage::LostLetters)),
        (TEXT, "Łukasz", "Lukasz", None),
        (FieldType::Float, "0.30000000000000004", "0.3", Some(Damage::CutDecimals)),
        (FieldType::Float, "24.5877", "24.59", None),
        (FieldType::DateTime, "2026-04-03T10:20:30.123456", "2026-04-03T10:20:30.123", Some(Damage::CutFraction)),
        (FieldType::DateTime, "2026-04-03T10:20:30", "2026-04-03T10:20:00", Some(Damage::CutSeconds)),
        (FieldType::DateTime, "2026-04-03T10:20:30", "2026-04-03T10:21:00", None),
    ] {
        assert_eq!(Damage::between(&ty, stored, Some(read)), expected, "{stored} as {read}");
    }
}
