//! The first reading of a file: its form, its header, and what each column shows of its spelling.

use std::collections::VecDeque;
use std::path::Path;

use bakehouse_entity::words;
use serde::{Deserialize, Serialize};

use crate::filler::{self, filled, is_total};
use crate::read::{Findings, Layout};
use crate::spelling::Evidence;
use crate::{Cell, Error, Format, Options, Question, Result, Row};

/// How many rows may stand above the header.
const HEADER_DEPTH: usize = 30;
/// How many lines a footer may have.
const FOOTER_DEPTH: usize = 5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Survey {
    pub columns: Vec<Column>,
    pub rows: u64,
    /// What was decided without asking.
    pub notes: Vec<String>,
    pub(crate) layout: Layout,
    header_row: u64,
    totals_row: Option<u64>,
    /// A last row that is refused, as it may be a remark or a record.
    #[serde(default)]
    remark_row: Option<u64>,
    /// The first row of the footer.
    #[serde(default)]
    footer_row: Option<u64>,
    #[serde(default)]
    passed_over: u64,
    #[serde(default)]
    pub(crate) encoding_question: Option<Question>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Column {
    pub name: String,
    /// Its first value, shortened. `None` when it has none.
    pub example: Option<String>,
    pub(crate) evidence: Evidence,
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
        let mut findings = Findings::default();
        let candidates = Layout::candidates(path, options, &mut findings)?;
        let Findings { mut notes, encoding_question } = findings;
        let mut best = None::<(Layout, Header)>;
        let mut fault = None;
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
        let survey = Self {
            columns,
            rows: 0,
            notes,
            layout,
            header_row: header.number,
            totals_row: None,
            remark_row: None,
            footer_row: None,
            passed_over: 0,
            encoding_question,
        };
        survey.with_contents(path)
    }

    fn with_contents(mut self, path: &Path) -> Result<Self> {
        let mut repeats = 0;
        let mut first_repeat = None;
        let mut whole_rows = 0;
        // Rows that are a footer if no record follows them.
        let mut footer = VecDeque::new();
        self.layout.clone().read(path, &mut |row| {
            if row.number <= self.header_row {
                return true;
            }
            if filler::repeats_header(&row, &self.columns) {
                repeats += 1;
                first_repeat.get_or_insert(row.number);
            } else if let Some(text) = filler::footer_text(&row, self.columns.len()) {
                footer.push_back((row, text));
                if footer.len() > FOOTER_DEPTH {
                    footer.pop_front().inspect(|(row, _)| self.add_row(row, &mut whole_rows));
                }
            } else {
                footer.drain(..).for_each(|(row, _)| self.add_row(&row, &mut whole_rows));
                self.add_row(&row, &mut whole_rows);
            }
            true
        })?;
        if let Some(first) = first_repeat {
            let others = if repeats > 1 { format!(", as are {} more like it", repeats - 1) } else { String::new() };
            self.notes.push(format!("Row {first} repeats the column names, and is passed over{others}."));
        }
        for (row, text) in &footer {
            let text = words::shortened(text, 60);
            self.notes.push(format!("Row {}, “{text}”, looks like a footer, and is passed over.", row.number));
        }
        self.footer_row = footer.front().map(|(row, _)| row.number);
        self.passed_over = repeats + footer.len() as u64;
        Ok(self)
    }

    /// `whole_rows` counts those that have more than one value.
    fn add_row(&mut self, row: &Row, whole_rows: &mut u64) {
        let starts_as_total = matches!(filled(row).next(), Some(Cell::Text(text)) if is_total(text));
        let is_remark = filler::looks_like_remark(row, row.cells.len() == 1 && *whole_rows == self.rows);
        self.totals_row = (starts_as_total && self.rows > 0).then_some(row.number);
        self.remark_row = (is_remark && self.rows > 0).then_some(row.number);
        self.rows += 1;
        *whole_rows += u64::from(row.cells.len() > 1);
        for (column, cell) in self.columns.iter_mut().zip(&row.cells) {
            let Some(cell) = cell.as_ref().filter(|cell| !cell.is_blank()) else { continue };
            column.example.get_or_insert_with(|| words::shortened(&cell.text(), 60));
            column.evidence.add(cell, row.number);
        }
    }

    /// How many rows under the header are not records, and so are not among [`Survey::rows`].
    #[doc(hidden)]
    pub fn passed_over(&self) -> u64 {
        self.passed_over
    }

    #[doc(hidden)]
    pub fn format(&self) -> Format {
        match self.layout {
            Layout::Csv { .. } => Format::Csv,
            Layout::Xlsx { .. } => Format::Xlsx,
            Layout::Json { .. } => Format::Json,
        }
    }

    /// Gives each row under the header, with a cell for each column, until `each` says false.
    pub fn read(&self, path: &Path, mut each: impl FnMut(Row) -> bool) -> Result<()> {
        self.read_unpadded(path, |mut row| {
            row.cells.resize(row.cells.len().max(self.columns.len()), Some(Cell::Blank));
            each(row)
        })
    }

    /// Like [`Survey::read`], but a CSV row that ends early has only the cells that it was written with.
    #[doc(hidden)]
    pub fn read_unpadded(&self, path: &Path, mut each: impl FnMut(Row) -> bool) -> Result<()> {
        self.layout.read(path, &mut |mut row| {
            let is_footer = self.footer_row.is_some_and(|first| row.number >= first);
            if row.number <= self.header_row || is_footer || filler::repeats_header(&row, &self.columns) {
                return true;
            }
            row.problem = self.problem(&row).map(str::to_owned);
            if self.format() == Format::Xlsx {
                row.cells.resize(row.cells.len().max(self.columns.len()), Some(Cell::Blank));
            }
            each(row)
        })
    }

    fn problem(&self, row: &Row) -> Option<&'static str> {
        let width = self.columns.len();
        if row.cells.iter().skip(width).flatten().any(|cell| !cell.text().is_empty()) {
            Some("It has more values than there are column names. A value with a separator in it needs quotes.")
        } else if row.cells.len() == 1 && width > 2 && self.format() == Format::Csv {
            Some("It has no separators, so it is not a row of the table. Remove it.")
        } else if Some(row.number) == self.totals_row {
            Some("It looks like a row of totals. Remove it, or move it up if it is a record.")
        } else if Some(row.number) == self.remark_row {
            Some("It looks like a remark under the table. Remove it, or move it up if it is a record.")
        } else {
            None
        }
    }
}

impl Column {
    /// Whether any value is neither a number nor a UUID, as a record's title would be.
    pub fn has_words(&self) -> bool {
        self.evidence.has_words
    }
}
