//! Names as URL path segments.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ENCODED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// Percent-encodes a name. A lone `-` is encoded too, since that segment marks Bakehouse's own routes.
pub fn encode_segment(name: &str) -> String {
    if name == "-" { "%2D".to_owned() } else { utf8_percent_encode(name, ENCODED).to_string() }
}

/// Undoes [`encode_segment`], or gives `None` when the bytes are not UTF-8.
pub fn decode_segment(segment: &str) -> Option<String> {
    percent_decode_str(segment).decode_utf8().ok().map(Into::into)
}
