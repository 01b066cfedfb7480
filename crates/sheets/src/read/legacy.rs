//! Which of the older encodings a file is in. Nothing in the file says so, and a wrong guess stores wrong letters.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, WINDOWS_1252};

use crate::{Question, Result};

const SAMPLE_BYTES: usize = 64 * 1024;
const WORD_BYTES: usize = 40;
const OFFERED: [(&str, &str); 8] = [
    ("windows-1252", "Western European"),
    ("windows-1250", "Central European"),
    ("iso-8859-2", "Central European"),
    ("windows-1251", "Cyrillic"),
    ("windows-1253", "Greek"),
    ("windows-1254", "Turkish"),
    ("windows-1257", "Baltic"),
    ("macintosh", "Old Macintosh"),
];

/// `None` when the file reads as Windows-1252 beyond doubt. `line` is the first that is not UTF-8.
pub(super) fn question(path: &Path, line: u64) -> Result<Option<Question>> {
    let words = words_beyond_ascii(path)?;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&words.join(&b' '), false);
    detector.feed(b" ", true);
    let guess = detector.guess(None, Utf8Detection::Deny);

    let read = |encoding: &'static Encoding, word: &[u8]| encoding.decode_without_bom_handling(word).0.into_owned();
    let odd = words.iter().find(|word| is_odd(&read(WINDOWS_1252, word)));
    let disputed = words.iter().find(|word| read(guess, word) != read(WINDOWS_1252, word));
    let Some(word) = odd.or(disputed) else { return Ok(None) };

    let guessed = guess.name().to_lowercase();
    let mut offered = Vec::from(OFFERED);
    if offered.iter().all(|(name, _)| *name != guessed) {
        offered.push((guessed.as_str(), "Likeliest"));
    }
    offered.sort_by_key(|(name, _)| *name != guessed);
    let answer = |(name, region): (&str, &str)| {
        let word = read(Encoding::for_label(name.as_bytes())?, word);
        let is_text = !word.contains(|letter: char| letter.is_control() || letter == '\u{fffd}');
        (is_text || name == guessed).then(|| (name.to_owned(), format!("{word} ({region}, {name})")))
    };
    Ok(Some(Question {
        option: "encoding".into(),
        sentence: format!("Line {line} is not UTF-8, and the file does not settle which spelling is right."),
        answers: offered.into_iter().filter_map(answer).collect(),
    }))
}

/// The first of the words that have a byte above ASCII, wherever in the file they are.
fn words_beyond_ascii(path: &Path) -> Result<Vec<Vec<u8>>> {
    let mut file = BufReader::new(File::open(path)?);
    let mut words = Vec::new();
    let mut word = Vec::new();
    let mut size = 0;
    while size < SAMPLE_BYTES {
        let block = file.fill_buf()?;
        for &byte in if block.is_empty() { b" " } else { block } {
            if !byte.is_ascii() || byte.is_ascii_alphanumeric() {
                word.extend((word.len() < WORD_BYTES).then_some(byte));
            } else if word.is_ascii() {
                word.clear();
            } else {
                size += word.len();
                words.push(std::mem::take(&mut word));
            }
        }
        match block.len() {
            0 => break,
            length => file.consume(length),
        }
    }
    Ok(words)
}

/// Western words have few accents side by side, and no signs among their letters, as "£ukasz" has.
fn is_odd(word: &str) -> bool {
    let letters = Vec::from_iter(word.chars());
    let is_accented = |letter: &char| !letter.is_ascii() && letter.is_alphabetic();
    let has_run = letters.windows(4).any(|run| run.iter().all(is_accented));
    let is_sign = |letter: char| letter.is_control() || "£¥¹³¾¼¯¤¦¬±¶÷ˆ˜†‡‰ƒ".contains(letter);
    let sign_starts = letters.windows(2).any(|pair| is_sign(pair[0]) && pair[1].is_alphabetic());
    let sign_ends = letters
        .windows(3)
        .any(|three| three[..2].iter().all(|letter| letter.is_lowercase()) && (is_sign(three[2]) || three[2] == '¿'));
    has_run || sign_starts || sign_ends
}
