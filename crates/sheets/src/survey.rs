//! The first reading of a file: its form, its header, and what each column shows of its spelling.

use std::path::Path;

use bakehouse_entity::words;
use serde::{Deserialize, Serialize};

use crate::read::Layout;
use crate::spelling::Evidence;
use crate::{Cell, Error, Options, Result, Row};

/// How many rows may stand above the header.
const HEADER_DEPTH: usize = 30;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Survey {
    pub columns: Vec<Column>,
    pub rows: u64,
    /// What was decided without asking.
    pub notes: Vec<String>,
    pub(crate) layout: Layout,
    header_row: u64,
    totals_row: Option<u64>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Column {
    pub name: String,
    /// Its first value, shortened. `None` when it has none.
    pub example: Option<String>,
    pub(crate) evidence: Evidence,
}

fn filled(row: &Row) -> impl Iterator<Item = &Cell> {
    row.cells.iter().flatten().filter(|cell| !cell.text().is_empty())
}

pub(crate) fn is_total(text: &str) -> bool {
    ["total", "totals", "grand total", "sum"].iter().any(|word| text.trim_end_matches(':').eq_ignore_ascii_case(word))
}

/// A row that may be the header, with how likely it is: the names that it knows, and then its width.
struct Header {
    row: Row,
    is_first: bool,
    score: (usize, usize),
}

fn header(path: &Path, layout: &Layout, asked: Option<u64>, knows: &dyn Fn(&str) -> bool) -> Result<Option<Header>> {
    let (mut top, asked) = (Vec::new(), if matches!(layout, Layout::Json { .. }) { Some(0) } else { asked });
    let outcome = layout.read(path, &mut |row| {
        let is_far_enough = asked.map_or(top.len() >= HEADER_DEPTH, |asked| row.number >= asked);
        top.extend(asked.is_none_or(|asked| row.number == asked).then_some(row));
        !is_far_enough
    });
    // A fault further down is reported by the full reading, once the form is known.
    outcome.or_else(|error| if top.is_empty() { Err(error) } else { Ok(()) })?;
    let (widest, first) =
        (top.iter().map(|row| filled(row).count()).max().unwrap_or(0), top.first().map(|row| row.number));
    let scored = top.into_iter().filter_map(|row| {
        let (known, width) = (filled(&row).filter(|cell| knows(&cell.text())).count(), filled(&row).count());
        // A title is narrower than the table under it.
        (width * 2 > widest || known == width).then(|| Header {
            is_first: Some(row.number) == first,
            score: (known, width),
            row,
        })
    });
    Ok(scored.reduce(|best, next| if next.score.0 > best.score.0 { next } else { best }))
}

impl Survey {
    /// `knows` says whether a name is that of a field, which is how the header, the delimiter and the sheet are found.
    pub fn of(path: &Path, options: &Options, knows: &dyn Fn(&str) -> bool) -> Result<Self> {
        let (mut notes, mut best, mut fault) = (Vec::new(), None::<(Layout, Header)>, None);
        let candidates = Layout::candidates(path, options, &mut notes)?;
        for layout in &candidates {
            match header(path, layout, options.header_row, knows) {
                Ok(Some(found)) if best.as_ref().is_none_or(|best| found.score > best.1.score) => {
                    best = Some((layout.clone(), found));
                }
                Ok(_) => {}
                Err(error) => fault = fault.or(Some(error)),
            }
        }
        let nothing =
            || Error(options.header_row.map_or("The file is empty.".into(), |row| format!("Row {row} is empty.")));
        let (mut layout, Header { row: header, is_first, .. }) = best.ok_or_else(|| fault.unwrap_or_else(nothing))?;
        match &mut layout {
            // Where everything is quoted, quotes say nothing.
            Layout::Csv { quotes_mean_exact, .. } => {
                *quotes_mean_exact = !filled(&header).all(|cell| matches!(cell, Cell::Exact(_)));
            }
            Layout::Xlsx { sheet } if candidates.len() > 1 => {
                notes.push(format!(
                    "Of the {} sheets, \"{sheet}\" is read, as it fits best (--sheet).",
                    candidates.len()
                ));
            }
            _ => {}
        }
        if !is_first {
            notes.push(format!(
                "The column names are in row {}. What is above them is left out (--header-row).",
                header.number
            ));
        }
        let mut names = Vec::from_iter(header.cells.iter().flatten().map(|cell| cell.text().trim().to_owned()));
        names.truncate(names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
        let columns = names.into_iter().map(|name| Column { name, ..Column::default() }).collect();
        Self { columns, rows: 0, notes, layout, header_row: header.number, totals_row: None }.with_contents(path)
    }

    fn with_contents(self, path: &Path) -> Result<Self> {
        let (mut columns, mut rows, mut totals_row) = (self.columns.clone(), 0, None);
        self.read(path, |row| {
            rows += 1;
            let starts_as_total = matches!(filled(&row).next(), Some(Cell::Text(text)) if is_total(text));
            totals_row = (starts_as_total && rows > 1).then_some(row.number);
            for (column, cell) in columns.iter_mut().zip(&row.cells) {
                let Some(cell) = cell.as_ref().filter(|cell| !cell.is_blank()) else { continue };
                column.example.get_or_insert_with(|| words::shortened(&cell.text(), 60));
                column.evidence.add(cell, row.number);
            }
            true
        })?;
        Ok(Self { columns, rows, totals_row, ..self })
    }

    /// Gives each row under the header, with a cell for each column, until `each` says false.
    pub fn read(&self, path: &Path, mut each: impl FnMut(Row) -> bool) -> Result<()> {
        let width = self.columns.len();
        self.layout.read(path, &mut |mut row| {
            if row.number <= self.header_row {
                return true;
            }
            let problem = if row.cells.iter().skip(width).flatten().any(|cell| !cell.text().is_empty()) {
                Some("It has more values than there are column names. A value with a separator in it needs quotes.")
            } else if row.cells.len() == 1 && width > 2 && matches!(self.layout, Layout::Csv { .. }) {
                Some("It has no separators, so it is not a row of the table. Remove it.")
            } else if Some(row.number) == self.totals_row {
                Some("It looks like a row of totals. Remove it, or move it up if it is a record.")
            } else {
                None
            };
            row.problem = problem.map(str::to_owned);
            row.cells.resize(row.cells.len().max(width), Some(Cell::Blank));
            each(row)
        })
    }
}

impl Column {
    /// Whether any value is neither a number nor a UUID, as a record's title would be.
    pub fn has_words(&self) -> bool {
        self.evidence.has_words
    }
}
