//! Writing rows so that a spreadsheet runs none of their text, and so that they read back unchanged.

mod xlsx;

use std::io::{BufWriter, Write};

use bakehouse_entity::{FieldType, Value};
use jiff::tz::TimeZone;

use crate::filler::is_total;
use crate::formula::guarded;
use crate::{Cell, Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    Csv,
    Xlsx,
    Json,
}

impl Format {
    pub const ALL: [Self; 3] = [Self::Csv, Self::Xlsx, Self::Json];

    /// Which is also a file's extension.
    pub fn name(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Xlsx => "xlsx",
            Self::Json => "json",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|format| format.name().eq_ignore_ascii_case(name))
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Csv => "text/csv; charset=utf-8",
            Self::Xlsx => "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
            Self::Json => "application/json",
        }
    }
}

pub struct Writer<W: Write> {
    out: BufWriter<W>,
    columns: Vec<(String, FieldType)>,
    rows: u64,
    kind: Kind,
}

enum Kind {
    Csv,
    Json,
    Xlsx(Box<xlsx::Sheet>),
}

/// Whether reading would change the text, unless the file marks it as exact.
fn needs_marking(text: &str) -> bool {
    !matches!(Cell::typed(text), Cell::Text(read) if read == text) || is_total(text) || text == "null"
}

impl<W: Write + Send> Writer<W> {
    pub fn new(format: Format, out: W, columns: Vec<(String, FieldType)>) -> Result<Self> {
        let names = Vec::from_iter(columns.iter().map(|column| column.0.as_str()));
        let mut out = BufWriter::new(out);
        let kind = match format {
            Format::Xlsx => Kind::Xlsx(Box::new(xlsx::Sheet::new(&names)?)),
            Format::Json => out.write_all(b"[").map(|()| Kind::Json)?,
            // Without the byte order mark, Excel reads accents wrongly.
            Format::Csv => {
                let names = Vec::from_iter(names.iter().map(|name| csv_text(name)));
                write!(out, "\u{feff}{}\r\n", names.join(",")).map(|()| Kind::Csv)?
            }
        };
        Ok(Self { out, columns, rows: 0, kind })
    }

    /// For a file that people will edit in a spreadsheet. Call it before the first row.
    ///
    /// In a workbook, every date and time is then a date cell, to the millisecond and on the clock of `zone`, text
    /// columns keep what is typed in them, and the column at `hidden` is out of sight.
    #[doc(hidden)]
    pub fn prepare_for_editing(&mut self, zone: &TimeZone, hidden: Option<usize>) -> Result<()> {
        match &mut self.kind {
            Kind::Xlsx(sheet) => sheet.prepare_for_editing(&self.columns, zone, hidden),
            Kind::Csv | Kind::Json => Ok(()),
        }
    }

    pub fn row(&mut self, values: &[Value]) -> Result<()> {
        self.rows += 1;
        let cells = self.columns.iter().zip(values);
        match &mut self.kind {
            Kind::Xlsx(sheet) => sheet.row(self.rows, cells),
            Kind::Csv => {
                let cells = cells.map(|((_, ty), value)| match value.text() {
                    None => String::new(),
                    // A minus before digits starts no formula.
                    Some(number) if ty.is_number() && bakehouse_rules::parse::float(&number).is_some() => {
                        number.into_owned()
                    }
                    Some(text) => csv_text(&text),
                });
                Ok(write!(self.out, "{}\r\n", Vec::from_iter(cells).join(","))?)
            }
            Kind::Json => {
                self.out.write_all(if self.rows == 1 { b"\n{" } else { b",\n{" })?;
                for (place, ((name, _), value)) in cells.enumerate() {
                    let member = serde_json::to_string(name).and_then(|name| Ok((name, serde_json::to_string(value)?)));
                    let (name, value) = member.map_err(|error| Error(error.to_string()))?;
                    write!(self.out, "{}{name}:{value}", if place == 0 { "" } else { "," })?;
                }
                Ok(self.out.write_all(b"}")?)
            }
        }
    }

    /// Gives back what it wrote to.
    pub fn finish(mut self) -> Result<W> {
        match self.kind {
            Kind::Csv => {}
            Kind::Json => self.out.write_all(b"\n]\n")?,
            Kind::Xlsx(sheet) => sheet.save(&mut self.out)?,
        }
        self.out.flush()?;
        Ok(self.out.into_inner().map_err(std::io::IntoInnerError::into_error)?)
    }
}

/// A spreadsheet may split at a semicolon or a tab, and find a formula after it, so those are quoted too.
fn csv_text(text: &str) -> String {
    match guarded(text) {
        safe if needs_marking(text) || text.contains([',', ';', '\t', '|', '"', '\r', '\n']) => {
            format!("\"{}\"", safe.replace('"', "\"\""))
        }
        safe => safe.into_owned(),
    }
}
