use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{Findings, legacy};
use crate::{Error, Result};

const ADVICE: &str = "Save it as UTF-8, or name its encoding (--encoding), such as windows-1251.";

pub(super) fn decoded(path: &Path, encoding: &str) -> Result<impl BufRead + use<>> {
    let mut builder = DecodeReaderBytesBuilder::new();
    builder.encoding(Encoding::for_label(encoding.as_bytes())).strip_bom(true).bom_override(true);
    Ok(BufReader::with_capacity(64 * 1024, builder.build(File::open(path)?)))
}

/// The name of a file's encoding.
pub(super) fn of(path: &Path, named: Option<&str>, findings: &mut Findings) -> Result<String> {
    let mut start = Vec::new();
    File::open(path)?.take(256).read_to_end(&mut start)?;
    let zeros_at =
        |place: usize| start.iter().skip(place).step_by(2).filter(|byte| **byte == 0).count() * 4 > start.len();
    let named = named.map(|name| {
        Encoding::for_label_no_replacement(name.as_bytes())
            .ok_or_else(|| Error(format!("There is no encoding \"{name}\". {ADVICE}")))
    });
    let marked = Encoding::for_bom(&start).map(|found| found.0);
    let encoding = match marked.or(named.transpose()?) {
        _ if start.starts_with(b"\xff\xfe\0\0") || start.starts_with(b"\0\0\xfe\xff") => {
            return Err(Error("The file is in UTF-32. Save it as UTF-8.".into()));
        }
        Some(encoding) if marked.is_none() && encoding != UTF_8 => {
            // Kept though it is answered, so that a page can offer to change the answer.
            if let Some(line) = Bytes::of(path)?.first_bad_line {
                findings.encoding_question = legacy::question(path, line)?;
            }
            encoding
        }
        Some(encoding) if encoding != UTF_8 => encoding,
        None if zeros_at(1) && !zeros_at(0) => UTF_16LE,
        None if zeros_at(0) && !zeros_at(1) => UTF_16BE,
        _ if start.iter().filter(|byte| **byte < 9).count() > 8 || start.starts_with(b"%PDF") => {
            return Err(Error("This is not a CSV, xlsx or JSON file.".into()));
        }
        said => match Bytes::of(path)? {
            Bytes { first_bad_line: None, .. } => UTF_8,
            Bytes { first_bad_line: Some(line), sound, bad } => {
                // Text in a one-byte encoding hardly ever has a pair that UTF-8 would take.
                if said.is_some() || sound * 10 > bad {
                    return Err(Error(format!("Line {line} is not UTF-8, nor is the file Windows-1252. {ADVICE}")));
                }
                findings.encoding_question = legacy::question(path, line)?;
                if findings.encoding_question.is_none() {
                    findings.notes.push("The file is not UTF-8, so it is read as Windows-1252.".into());
                }
                WINDOWS_1252
            }
        },
    };
    Ok(encoding.name().to_owned())
}

/// Of the bytes above ASCII: how many are sound UTF-8, and how many are not.
#[derive(Default)]
struct Bytes {
    first_bad_line: Option<u64>,
    sound: usize,
    bad: usize,
}

impl Bytes {
    fn of(path: &Path) -> Result<Self> {
        let (mut file, mut found, mut line, mut block) =
            (BufReader::new(File::open(path)?), Self::default(), 1, Vec::new());
        while (&mut file).take(64 * 1024).read_to_end(&mut block)? > 0 {
            // A character is never cut in two.
            while let Some(&byte @ 0x80..0xc0) = file.fill_buf()?.first().filter(|_| block.len() < 64 * 1024 + 3) {
                block.push(byte);
                file.consume(1);
            }
            for chunk in block.utf8_chunks() {
                line += chunk.valid().bytes().filter(|byte| *byte == b'\n').count() as u64;
                found.sound += chunk.valid().bytes().filter(|byte| !byte.is_ascii()).count();
                found.bad += chunk.invalid().len();
                found.first_bad_line = found.first_bad_line.or((found.bad > 0).then_some(line));
            }
            block.clear();
        }
        Ok(found)
    }
}
