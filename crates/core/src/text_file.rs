//! Text files as editors and shells save them.

use std::io::Read;
use std::path::Path;

use crate::{Error, Result};

const MAX_BYTES: u64 = 8 * 1024 * 1024;

pub(crate) fn read_path(path: &Path) -> Result<String> {
    let name = path.display().to_string();
    read(&name, std::fs::File::open(path).map_err(|error| unreadable(&name, &error.to_string()))?)
}

/// Reads UTF-8 or UTF-16, with or without a byte order mark, and gives it with LF line ends.
pub(crate) fn read(name: &str, source: impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(|error| unreadable(name, &error.to_string()))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(unreadable(name, "it is larger than 8 MB"));
    }
    let wide = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks::<2>();
        let text =
            String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>()).ok().filter(|_| rest.is_empty());
        text.ok_or_else(|| "it starts as UTF-16 but is not".to_owned())
    };
    let text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => wide(u16::from_be_bytes),
        _ => std::str::from_utf8(&bytes).map(str::to_owned).map_err(|error| {
            let line = bytes[..error.valid_up_to()].iter().filter(|byte| **byte == b'\n').count() + 1;
            format!("line {line} is not UTF-8. Save the file with that encoding")
        }),
    };
    let text = text.map_err(|cause| unreadable(name, &cause))?;
    if text.contains('\0') {
        return Err(unreadable(name, "it is not text. Save it as UTF-8"));
    }
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn unreadable(name: &str, cause: &str) -> Error {
    Error::Problems(vec![format!("{name} cannot be read: {cause}.")])
}
