//! A field at a time, since whether one was quoted tells "" from no value, and meant spaces from stray ones.

use std::io::BufRead;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::{Each, MAX_COLUMNS, MAX_ROW_BYTES, too_wide};
use crate::formula::unguarded;
use crate::{Cell, Error, Result, Row};

struct Fields<R> {
    input: R,
    parser: Reader,
    field: Vec<u8>,
    row: u64,
    /// Whether the last byte was a carriage return, so that a line feed after it ends no further line.
    after_return: bool,
}

pub(super) fn read(input: impl BufRead, delimiter: u8, quotes_mean_exact: bool, each: Each) -> Result<()> {
    let parser = ReaderBuilder::new().delimiter(delimiter).build();
    let mut fields = Fields { input, parser, field: vec![0; 4096], row: 0, after_return: false };
    while fields.start_row()? {
        let (mut cells, mut size, mut is_last) = (Vec::new(), 0, false);
        while !is_last {
            let (is_quoted, length);
            (is_quoted, length, is_last) = fields.next()?;
            size += length;
            if cells.len() == MAX_COLUMNS || size > MAX_ROW_BYTES {
                return Err(too_wide(fields.row));
            }
            let text = String::from_utf8_lossy(&fields.field[..length]);
            cells.push(Some(match is_quoted && quotes_mean_exact {
                true => Cell::Exact(unguarded(&text).to_owned()),
                false => Cell::typed(unguarded(&text)),
            }));
        }
        let is_hint =
            fields.row == 1 && cells.iter().flatten().next().is_some_and(|first| first.text().starts_with("sep="));
        if !is_hint
            && !cells.iter().flatten().all(Cell::is_blank)
            && !each(Row { number: fields.row, cells, problem: None })
        {
            break;
        }
    }
    Ok(())
}

impl<R: BufRead> Fields<R> {
    fn peek(&mut self) -> Result<Option<u8>> {
        Ok(self.input.fill_buf()?.first().copied())
    }

    /// Passes and counts the empty lines. False at the end.
    fn start_row(&mut self) -> Result<bool> {
        while let Some(byte @ (b'\r' | b'\n' | b' ')) = self.peek()? {
            self.row += u64::from(byte == b'\r' || (byte == b'\n' && !self.after_return));
            self.after_return = byte == b'\r';
            self.input.consume(1);
        }
        self.row += 1;
        Ok(self.peek()?.is_some())
    }

    /// Reads into `field`. Gives whether it was quoted, its length, and whether it ends its row.
    fn next(&mut self) -> Result<(bool, usize, bool)> {
        while self.peek()? == Some(b' ') {
            self.input.consume(1);
        }
        let (is_quoted, mut length, mut quotes) = (self.peek()? == Some(b'"'), 0, 0);
        loop {
            let input = self.input.fill_buf()?;
            let (result, taken, given) = self.parser.read_field(input, &mut self.field[length..]);
            quotes += input[..taken].iter().filter(|byte| **byte == b'"').count();
            self.after_return = input[..taken].last() == Some(&b'\r');
            self.input.consume(taken);
            length += given;
            match result {
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::OutputFull if length > MAX_ROW_BYTES => return Err(too_wide(self.row)),
                ReadFieldResult::OutputFull => self.field.resize(length * 2, 0),
                // The parser would take the rest of the file as one value.
                _ if is_quoted && quotes % 2 == 1 => {
                    return Err(Error(format!("Row {} has a quote that is never closed.", self.row)));
                }
                ReadFieldResult::Field { record_end } => return Ok((is_quoted, length, record_end)),
                ReadFieldResult::End => return Ok((is_quoted, length, true)),
            }
        }
    }
}
