//! The one place where text is read as a type, so that a rule and the code that stores a value cannot disagree.
//!
//! Every function ignores surrounding spaces.

mod address;
mod calendar;
mod json;

#[doc(hidden)]
pub use address::is_mailbox;
pub(crate) use address::{is_email, is_url};
pub use calendar::{date, date_time, time};
pub use json::{MAX_JSON_DEPTH, is_json, json_depth_exceeded};

/// Reads digits with an optional sign, within 64 bits.
pub fn integer(text: &str) -> Option<i64> {
    text.trim().parse().ok()
}

/// Reads a finite number.
pub fn float(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

/// Reads `true`, `false`, `1` or `0`, in any letter case.
pub fn boolean(text: &str) -> Option<bool> {
    let is = |word| text.trim().eq_ignore_ascii_case(word);
    if is("true") || is("1") { Some(true) } else { (is("false") || is("0")).then_some(false) }
}

/// Reads 32 hexadecimal digits, bare or grouped 8-4-4-4-12, and gives them grouped and in lower case.
pub fn uuid(text: &str) -> Option<String> {
    const HYPHENS: [usize; 4] = [8, 13, 18, 23];
    let mut text = text.trim().to_ascii_lowercase();
    if text.len() == 32 && text.is_ascii() {
        HYPHENS.into_iter().for_each(|index| text.insert(index, '-'));
    }
    let fits =
        |(index, byte): (usize, u8)| if HYPHENS.contains(&index) { byte == b'-' } else { byte.is_ascii_hexdigit() };
    (text.len() == 36 && text.bytes().enumerate().all(fits)).then_some(text)
}

/// Unlike the others, it takes no surrounding spaces, since the text is stored as it is.
pub(crate) fn is_slug(text: &str) -> bool {
    !text.starts_with('-')
        && !text.ends_with('-')
        && text.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
}

/// Whether the text is padded, canonical Base64 in the standard alphabet: what a strict decoder takes.
pub(crate) fn is_base64(text: &str) -> bool {
    let text = text.trim();
    let body = text.trim_end_matches('=');
    // Before padding, the bits of the last symbol that belong to no byte must be zero.
    let ends_well = match text.len() - body.len() {
        0 => true,
        1 => body.ends_with(|last| "AEIMQUYcgkosw048".contains(last)),
        2 => body.ends_with(['A', 'Q', 'g', 'w']),
        _ => false,
    };
    ends_well
        && text.len().is_multiple_of(4)
        && body.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/'))
}
