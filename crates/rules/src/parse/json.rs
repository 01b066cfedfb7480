use serde::de::IgnoredAny;

/// The deepest nesting of arrays and objects that is taken in a JSON value.
pub const MAX_JSON_DEPTH: usize = 32;

/// Whether the text is one JSON value, nested at most [`MAX_JSON_DEPTH`] deep.
pub fn is_json(text: &str) -> bool {
    !json_depth_exceeded(text.as_bytes()) && serde_json::from_str::<IgnoredAny>(text.trim()).is_ok()
}

/// Whether brackets outside strings nest deeper than [`MAX_JSON_DEPTH`]. One pass, with no parsing or allocation.
pub fn json_depth_exceeded(text: &[u8]) -> bool {
    let mut depth = 0usize;
    let mut in_string = false;
    let mut bytes = text.iter();
    while let Some(byte) = bytes.next() {
        match (in_string, byte) {
            (true, b'\\') => _ = bytes.next(),
            (_, b'"') => in_string = !in_string,
            (false, b'[' | b'{') if depth == MAX_JSON_DEPTH => return true,
            (false, b'[' | b'{') => depth += 1,
            (false, b']' | b'}') => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}
