use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::{Each, MAX_COLUMNS, too_wide};
use crate::{Cell, Error, Result, Row};

/// Shows as General does. Our exports give it to text that is empty or that has spaces around it, which is then kept.
pub(crate) const EXACT_FORMAT: &str = "General;\\-General;General;@";
/// The shared strings and the styles are held in memory, and the sheets are not.
const MAX_HELD_BYTES: u64 = 128 * 1024 * 1024;
const MAX_SHEET_BYTES: u64 = 2 * 1024 * 1024 * 1024;

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error(format!("This is not an xlsx workbook that can be read ({cause}). Save it as .xlsx or CSV."))
}

fn open(path: &Path) -> Result<Xlsx<BufReader<File>>> {
    Xlsx::new(BufReader::new(File::open(path)?)).map_err(unreadable)
}

fn check_sizes(path: &Path) -> Result<()> {
    let mut archive = zip::ZipArchive::new(BufReader::new(File::open(path)?)).map_err(unreadable)?;
    for place in 0..archive.len() {
        let part = archive.by_index_raw(place).map_err(unreadable)?;
        let is_sheet = part.name_raw().starts_with(b"xl/worksheets/");
        if part.size() > if is_sheet { MAX_SHEET_BYTES } else { MAX_HELD_BYTES } {
            return Err(Error("The workbook is too large once it is unpacked. Save it as CSV.".into()));
        }
    }
    Ok(())
}

/// The one that is asked for, or all that are visible.
pub(super) fn sheets(path: &Path, asked: Option<&str>) -> Result<Vec<String>> {
    check_sizes(path)?;
    let workbook = open(path)?;
    let all = || workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let Some(asked) = asked else {
        return Ok(all()
            .filter(|sheet| sheet.visible == SheetVisible::Visible)
            .take(50)
            .map(|sheet| sheet.name.clone())
            .collect());
    };
    let found = all().find(|sheet| sheet.name.to_lowercase() == asked.trim().to_lowercase());
    found.map(|sheet| vec![sheet.name.clone()]).ok_or_else(|| {
        let names = Vec::from_iter(all().map(|sheet| sheet.name.as_str())).join(", ");
        Error(format!("The workbook has no sheet \"{asked}\". It has: {names}."))
    })
}

pub(super) fn read(path: &Path, sheet: &str, each: Each) -> Result<()> {
    let mut workbook = open(path)?;
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    // One reader gives a cell's style or its formula, so a second follows as far as the last cell with no value.
    let mut second = open(path)?;
    let mut formulas = second.worksheet_cells_reader(sheet).map_err(unreadable)?;
    let mut behind = 0_u64;
    let mut row = Row::default();
    while let Some((found, style)) = cells.next_cell_with_style_id().map_err(unreadable)? {
        let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
        let mut cell = cell(found.get_value(), format.map_or("", |format| &format.format_code));
        behind += 1;
        if *found.get_value() == DataRef::Empty {
            for _ in 1..std::mem::take(&mut behind) {
                formulas.next_cell_with_formula().map_err(unreadable)?;
            }
            let same = formulas.next_cell_with_formula().map_err(unreadable)?;
            if let Some(formula) = same.and_then(|same| same.formula) {
                cell = Cell::Fault(format!("={formula}"));
            }
        }
        let (number, column) = (u64::from(found.get_position().0) + 1, found.get_position().1 as usize);
        if cell.is_blank() {
            continue;
        } else if column >= MAX_COLUMNS {
            return Err(too_wide(number));
        } else if number != row.number {
            let done = std::mem::replace(&mut row, Row { number, ..Row::default() });
            if !done.cells.is_empty() && !each(done) {
                return Ok(());
            }
        }
        row.cells.resize(row.cells.len().max(column + 1), Some(Cell::Blank));
        row.cells[column] = Some(cell);
    }
    _ = !row.cells.is_empty() && each(row);
    Ok(())
}

fn cell(value: &DataRef, format: &str) -> Cell {
    let text = |text: &str| if format == EXACT_FORMAT { Cell::Exact(text.to_owned()) } else { Cell::typed(text) };
    match value {
        DataRef::Empty => text(""),
        DataRef::String(string) | DataRef::DurationIso(string) => text(string),
        DataRef::SharedString(string) => text(string),
        DataRef::Bool(truth) => Cell::Text(truth.to_string()),
        DataRef::Int(number) => Cell::Text(number.to_string()),
        // A postcode is often a number that is shown with its zeros.
        DataRef::Float(number)
            if (2..40).contains(&format.len()) && format.bytes().all(|byte| byte == b'0') && number.fract() == 0.0 =>
        {
            Cell::Text(format!("{number:0width$}", width = format.len()))
        }
        DataRef::Float(number) => Cell::Float(*number),
        DataRef::DateTime(moment) => self::moment(moment),
        DataRef::DateTimeIso(moment) => Cell::Moment(moment.clone()),
        DataRef::Error(fault) => Cell::Fault(fault.to_string()),
    }
}

fn moment(moment: &ExcelDateTime) -> Cell {
    const LAST_DAY: f64 = 2_958_466.0;
    if !(0.0..LAST_DAY).contains(&moment.as_f64()) || (moment.is_duration() && moment.as_f64() >= 1.0) {
        return Cell::Float(moment.as_f64());
    }
    let (year, month, day, hour, minute, second, millisecond) = moment.to_ymd_hms_milli();
    let fraction = if millisecond == 0 { String::new() } else { format!(".{millisecond:03}") };
    let (date, time) =
        (format!("{year:04}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}{fraction}"));
    Cell::Moment(match time.as_str() {
        _ if moment.as_f64() < 1.0 => time,
        "00:00:00" => date,
        _ => format!("{date}T{time}"),
    })
}
