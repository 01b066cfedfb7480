//! MySQL's lexical rules, which depend on the session's mode. They work on bytes, since a dump need not be UTF-8.

use std::ops::Range;

/// The parts of `sql_mode` that change how SQL is read.
#[derive(Clone, Copy)]
pub(crate) struct Mode {
    pub backslash_escapes: bool,
    pub ansi_quotes: bool,
    pub pipes_as_concat: bool,
}

impl Mode {
    /// As users write SQL for tasks and migrations, and as the other databases read it.
    pub const STANDARD: Self = Self { backslash_escapes: false, ansi_quotes: true, pipes_as_concat: true };
    /// As our sessions read SQL, and as the server prints definitions.
    pub const SESSION: Self = Self { backslash_escapes: true, ..Self::STANDARD };

    pub fn of(sql_mode: &str) -> Self {
        Self {
            backslash_escapes: !sql_mode.contains("NO_BACKSLASH_ESCAPES"),
            ansi_quotes: sql_mode.contains("ANSI_QUOTES"),
            pipes_as_concat: sql_mode.contains("PIPES_AS_CONCAT"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A keyword, a bare name or a number.
    Word,
    QuotedName,
    String,
    Symbol,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub kind: Kind,
    /// As written, with any quotes.
    pub raw: &'a [u8],
    pub start: usize,
    has_escapes: bool,
}

impl Token<'_> {
    /// Whether this is the given keyword or symbol.
    pub fn is(&self, text: &str) -> bool {
        self.raw.eq_ignore_ascii_case(text.as_bytes())
    }

    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    pub fn span(&self) -> Range<usize> {
        self.start..self.end()
    }

    pub fn end(&self) -> usize {
        self.start + self.raw.len()
    }

    /// The name or the string, without its quotes and escapes.
    pub fn value(&self) -> Vec<u8> {
        let (Kind::QuotedName | Kind::String, [quote, inner @ .., _]) = (self.kind, self.raw) else {
            return self.raw.to_vec();
        };
        let mut value = Vec::new();
        let mut bytes = inner.iter().copied();
        while let Some(byte) = bytes.next() {
            if byte == b'\\' && self.has_escapes {
                match bytes.next() {
                    // These two keep their backslash, for LIKE.
                    Some(wildcard @ (b'%' | b'_')) => value.extend([b'\\', wildcard]),
                    escaped => value.extend(escaped.map(unescape)),
                }
                continue;
            }
            if byte == *quote {
                bytes.next();
            }
            value.push(byte);
        }
        value
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.value()).into_owned()
    }
}

/// What a backslash and this byte stand for.
pub(super) fn unescape(byte: u8) -> u8 {
    match byte {
        b'0' => 0,
        b'b' => 8,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        b'Z' => 26,
        other => other,
    }
}

/// Leaves out comments, but not the SQL inside one that the server runs, such as `/*!50003 CREATE */`.
pub(crate) fn tokens(sql: &[u8], mode: Mode) -> impl Iterator<Item = Token<'_>> {
    let mut at = 0;
    let mut is_in_versioned_comment = false;
    std::iter::from_fn(move || {
        loop {
            let rest = &sql[at..];
            let count = |from: usize, belongs: fn(&u8) -> bool| {
                from + rest[from..].iter().take_while(|byte| belongs(byte)).count()
            };
            let (kind, length) = match rest {
                [] => return None,
                [first, ..] if first.is_ascii_whitespace() => (None, 1),
                [b'#', ..] | [b'-', b'-'] | [b'-', b'-', ..=b' ', ..] => (None, count(0, |byte| *byte != b'\n')),
                [b'/', b'*', b'!', ..] | [b'/', b'*', b'M', b'!', ..] => {
                    is_in_versioned_comment = true;
                    (None, count(if rest[2] == b'M' { 4 } else { 3 }, u8::is_ascii_digit))
                }
                [b'/', b'*', after @ ..] => {
                    (None, after.windows(2).position(|pair| pair == b"*/").map_or(rest.len(), |end| end + 4))
                }
                [b'*', b'/', ..] if is_in_versioned_comment => {
                    is_in_versioned_comment = false;
                    (None, 2)
                }
                [quote @ (b'`' | b'"'), ..] if *quote == b'`' || mode.ansi_quotes => {
                    (Some(Kind::QuotedName), quoted_length(rest, false))
                }
                [b'\'' | b'"', ..] => (Some(Kind::String), quoted_length(rest, mode.backslash_escapes)),
                [b'|', b'|', ..] => (Some(Kind::Symbol), 2),
                [first, ..] if is_word_byte(first) => (Some(Kind::Word), count(0, is_word_byte)),
                _ => (Some(Kind::Symbol), 1),
            };
            let start = at;
            at += length;
            if let Some(kind) = kind {
                let has_escapes = kind == Kind::String && mode.backslash_escapes;
                return Some(Token { kind, raw: &rest[..length], start, has_escapes });
            }
        }
    })
}

fn is_word_byte(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_$".contains(byte) || !byte.is_ascii()
}

fn quoted_length(sql: &[u8], has_escapes: bool) -> usize {
    let quote = sql[0];
    let mut at = 1;
    while let Some(&byte) = sql.get(at) {
        if (byte == b'\\' && has_escapes) || (byte == quote && sql.get(at + 1) == Some(&quote)) {
            at += 1;
        } else if byte == quote {
            return at + 1;
        }
        at += 1;
    }
    sql.len()
}

/// Parts of some SQL, each with what takes its place.
pub(crate) type Replacements = Vec<(Range<usize>, String)>;

/// The parts must not overlap.
pub(crate) fn replaced(sql: &[u8], mut replacements: Replacements) -> Vec<u8> {
    replacements.sort_by_key(|(span, _)| (span.start, span.end));
    let mut result = Vec::with_capacity(sql.len());
    let mut copied = 0;
    for (span, new) in replacements {
        result.extend_from_slice(&sql[copied..span.start]);
        result.extend_from_slice(new.as_bytes());
        copied = span.end;
    }
    result.extend_from_slice(&sql[copied..]);
    result
}
