use std::io::Write;

use bakehouse_entity::{FieldType, Value};
use bakehouse_rules::{Decimal, parse};
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::TimeZone;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use super::needs_marking;
use crate::read::EXACT_FORMAT;
use crate::{Error, Result};

const MAX_ROWS: u64 = 1_048_575;

/// Its rows wait in a temporary file, and not in memory.
pub(super) struct Sheet {
    workbook: Workbook,
    formats: Formats,
}

struct Formats {
    exact: Format,
    date: Format,
    date_time: Format,
    editing: Option<Editing>,
}

/// What a sheet that will be edited has besides.
struct Editing {
    zone: TimeZone,
    text: Format,
    time: Format,
}

fn failed(error: XlsxError) -> Error {
    Error(format!("The workbook cannot be written: {error}."))
}

impl Sheet {
    pub fn new(names: &[&str]) -> Result<Self> {
        let (mut workbook, showing) = (Workbook::new(), |code: &str| Format::new().set_num_format(code));
        let sheet = workbook.add_worksheet_with_constant_memory().map_err(failed)?;
        sheet.set_freeze_panes(1, 0).map_err(failed)?;
        for (name, column) in names.iter().zip(0..) {
            sheet.set_column_width(column, 20).map_err(failed)?;
            sheet.write_string_with_format(0, column, *name, &Format::new().set_bold()).map_err(failed)?;
        }
        let formats = Formats {
            exact: showing(EXACT_FORMAT),
            date: showing("yyyy-mm-dd"),
            date_time: showing("yyyy-mm-dd hh:mm:ss"),
            editing: None,
        };
        Ok(Self { workbook, formats })
    }

    pub fn prepare_for_editing(
        &mut self,
        columns: &[(String, FieldType)],
        zone: &TimeZone,
        hidden: Option<usize>,
    ) -> Result<()> {
        let text = Format::new().set_num_format("@");
        let sheet = self.workbook.worksheet_from_index(0).map_err(failed)?;
        for ((_, ty), column) in columns.iter().zip(0_u16..) {
            if hidden == Some(column.into()) {
                sheet.set_column_hidden(column).map_err(failed)?;
            } else if ty.is_text() {
                // A postcode that is typed there keeps its zeros.
                sheet.set_column_format(column, &text).map_err(failed)?;
            }
        }
        let time = Format::new().set_num_format("hh:mm:ss");
        self.formats.editing = Some(Editing { zone: zone.clone(), text, time });
        Ok(())
    }

    pub fn row<'a>(
        &mut self,
        row: u64,
        cells: impl Iterator<Item = (&'a (String, FieldType), &'a Value)>,
    ) -> Result<()> {
        if row > MAX_ROWS {
            return Err(Error("A workbook holds only 1,048,575 rows. Export as CSV, or filter the list.".into()));
        }
        let sheet = self.workbook.worksheet_from_index(0).map_err(failed)?;
        for (((name, ty), value), column) in cells.zip(0..) {
            self.formats.write(sheet, (row as u32, column), ty, value).map_err(|error| match error {
                XlsxError::MaxStringLengthExceeded => Error(format!(
                    "\"{name}\" in record {row} is longer than the 32,767 characters of a workbook's cell. Export as CSV or JSON."
                )),
                error => failed(error),
            })?;
        }
        Ok(())
    }

    pub fn save(mut self, out: impl Write + Send) -> Result<()> {
        self.workbook.save_to_writer(out).map_err(failed)
    }
}

impl Formats {
    /// Whatever a workbook could not hold exactly is written as text.
    fn write(
        &self,
        sheet: &mut Worksheet,
        (row, column): (u32, u16),
        ty: &FieldType,
        value: &Value,
    ) -> Result<(), XlsxError> {
        let Some(text) = value.text() else { return Ok(()) };
        if let Some(editing) = &self.editing {
            if let Some(days) = editing.days(ty, &text) {
                let format = if *ty == FieldType::Time { &editing.time } else { &self.date_time };
                return sheet.write_number_with_format(row, column, days, format).map(drop);
            } else if ty.is_text() && !needs_marking(&text) {
                return sheet.write_string_with_format(row, column, text, &editing.text).map(drop);
            }
        }
        let fits = |number: Decimal| number.significant_digits() <= 15 && number.integer_digits() <= 15;
        let number = parse::float(&text)
            .filter(|_| *ty == FieldType::Float || (ty.is_number() && Decimal::parse(&text).is_some_and(fits)));
        // Workbooks disagree on the days before March 1900.
        let moment = parse::date_time(&text)
            .filter(|(moment, offset)| offset.is_none() && moment.year() > 1900 && moment.subsec_nanosecond() == 0)
            .and_then(|(moment, _)| ExcelDateTime::parse_from_str(&moment.to_string()).ok());
        match (ty, value, number, moment) {
            (FieldType::Boolean, Value::Boolean(truth), ..) => sheet.write_boolean(row, column, *truth),
            (_, _, Some(number), _) => sheet.write_number(row, column, number),
            (FieldType::Date, .., Some(day)) => sheet.write_datetime_with_format(row, column, day, &self.date),
            (FieldType::DateTime, .., Some(moment)) => {
                sheet.write_datetime_with_format(row, column, moment, &self.date_time)
            }
            _ if needs_marking(&text) => sheet.write_string_with_format(row, column, text, &self.exact),
            _ => sheet.write_string(row, column, text),
        }
        .map(drop)
    }
}

impl Editing {
    /// A time as a workbook counts it, cut to the millisecond. `None` for one that would not read back.
    fn days(&self, ty: &FieldType, text: &str) -> Option<f64> {
        const DAY_ZERO: Date = jiff::civil::date(1899, 12, 30);
        let start = DateTime::from_parts(DAY_ZERO, Time::midnight());
        let moment = match (ty, parse::date_time(text)) {
            (FieldType::Time, _) => DateTime::from_parts(DAY_ZERO, parse::time(text)?),
            (FieldType::DateTime, Some((moment, None))) if moment.year() > 1900 => moment,
            (FieldType::DateTimeZoned, Some((moment, Some(offset)))) if moment.year() > 1901 => {
                let local = self.zone.to_datetime(offset.to_timestamp(moment).ok()?);
                // An hour that the clocks repeat needs its offset.
                self.zone.to_ambiguous_timestamp(local).unambiguous().ok()?;
                local
            }
            _ => return None,
        };
        Some(moment.duration_since(start).as_millis() as f64 / 86_400_000.0)
    }
}
