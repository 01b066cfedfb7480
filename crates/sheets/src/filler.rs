//! Rows under the header that are not records: the header again, totals, and the lines that a report ends with.

use crate::spelling::dates::Day;
use crate::{Cell, Column, Row};

const FOOTER_VERBS: &str = "exported generated printed downloaded extracted created prepared produced updated run \
    erstellt exportiert gedruckt généré exporté imprimé generado exportado impreso gerado";
const FOOTER_LINKS: &str = "on at by from am von le par el por em";

pub(crate) fn filled(row: &Row) -> impl Iterator<Item = &Cell> {
    row.cells.iter().flatten().filter(|cell| !cell.text().is_empty())
}

pub(crate) fn is_total(text: &str) -> bool {
    ["total", "totals", "grand total", "sum"].iter().any(|word| text.trim_end_matches(':').eq_ignore_ascii_case(word))
}

/// As where files were joined, or a report starts a new page. Quoted text is meant as a value.
pub(crate) fn repeats_header(row: &Row, columns: &[Column]) -> bool {
    let is_name = |(place, column): (usize, &Column)| match row.cells.get(place) {
        Some(Some(Cell::Text(text))) => text.trim_start_matches('\u{feff}').eq_ignore_ascii_case(&column.name),
        Some(Some(Cell::Exact(text))) => columns.len() > 1 && *text == column.name,
        Some(Some(Cell::Blank)) | None => column.name.is_empty(),
        _ => false,
    };
    columns.iter().enumerate().all(is_name)
}

/// The row's text, if it is worded as a report's footer, such as "Exported on 2026-04-03" or "Page 1 of 3".
pub(crate) fn footer_text(row: &Row, width: usize) -> Option<String> {
    let cells = Vec::from_iter(filled(row).take(3));
    let is_footer = match cells[..] {
        [Cell::Text(text)] => is_worded_as_footer(text),
        [Cell::Exact(text)] => width > 1 && is_worded_as_footer(text),
        // A comma in its date has split it, or the date has a cell of its own.
        [Cell::Text(first), second] => {
            let text = format!("{first} {}", second.text()).to_lowercase();
            after_footer_verb(&text).is_some_and(|rest| Day::read(without_link(rest).unwrap_or(rest)).is_some())
        }
        _ => false,
    };
    is_footer.then(|| Vec::from_iter(cells.iter().map(|cell| cell.text())).join(" "))
}

/// Whether a last row is more likely a remark than a record, though its words are not known.
pub(crate) fn looks_like_remark(row: &Row, others_are_whole: bool) -> bool {
    let [Cell::Text(text)] = Vec::from_iter(filled(row).take(2))[..] else { return false };
    let text = text.to_lowercase();
    let is_ending = ["end of report", "end of file", "end of data", "end of list", "confidential"]
        .contains(&text.trim_matches(['*', '-', '=', '.', ' ']));
    let is_sentence = text.contains(' ') && text.contains(|letter: char| letter.is_ascii_digit() || letter == ':');
    is_ending || (others_are_whole && is_sentence)
}

fn is_worded_as_footer(text: &str) -> bool {
    let text = text.to_lowercase();
    let text = text.trim_start_matches(['#', '*', '-', ' ']);
    let has_digit = text.contains(|letter: char| letter.is_ascii_digit());
    let is_count = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit() || byte == b',');
    let words = Vec::from_iter(text.split([' ', '(', ')', '.']).filter(|word| !word.is_empty()).take(5));
    match words[..] {
        ["page", page, "of", pages] => is_count(page) && is_count(pages),
        [count, "row" | "rows" | "records"] | [count, "row" | "rows", "affected" | "selected" | "exported"] => {
            is_count(count)
        }
        ["total", "rows:" | "records:", count] | ["rows:" | "records:", count] => is_count(count),
        // It closes a block that was copied from Markdown.
        ["```"] => true,
        ["source:" | "©", _, ..] => true,
        ["exported" | "generated", "by" | "from", _, ..] => true,
        _ => after_footer_verb(text)
            .is_some_and(|rest| Day::read(rest).is_some() || (has_digit && without_link(rest).is_some())),
    }
}

fn after_footer_verb(text: &str) -> Option<&str> {
    let text = ["report ", "data ", "last "].iter().find_map(|lead| text.strip_prefix(lead)).unwrap_or(text);
    let (verb, rest) = text.split_once([' ', ':'])?;
    FOOTER_VERBS.split(' ').any(|known| known == verb).then(|| rest.trim_start())
}

fn without_link(text: &str) -> Option<&str> {
    let (link, rest) = text.split_once([' ', ':'])?;
    FOOTER_LINKS.split(' ').any(|known| known == link).then(|| rest.trim_start())
}
