//! Just enough of SQL's lexical rules to read the definitions that a database hands back.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Word,
    QuotedName,
    String,
    Number,
    Symbol,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Token {
    pub kind: Kind,
    /// Without its quotes.
    pub text: String,
    /// Where it starts in the SQL, in bytes.
    pub at: usize,
}

impl Token {
    /// Whether this is the given keyword or symbol.
    pub fn is(&self, text: &str) -> bool {
        matches!(self.kind, Kind::Word | Kind::Symbol) && self.text.eq_ignore_ascii_case(text)
    }

    pub fn is_name(&self) -> bool {
        matches!(self.kind, Kind::Word | Kind::QuotedName)
    }

    pub fn names(&self, name: &str) -> bool {
        self.is_name() && self.text.eq_ignore_ascii_case(name)
    }
}

pub(crate) fn tokens(sql: &str) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut rest = sql.trim_start();
    while let Some(first) = rest.chars().next() {
        let at = sql.len() - rest.len();
        let run = |belongs: fn(char) -> bool| rest.split_at(rest.find(|letter| !belongs(letter)).unwrap_or(rest.len()));
        let plain = |kind: Kind, text: &str| Token { kind, text: text.to_owned(), at };
        // In PostgreSQL a bracket after ARRAY, or an empty pair, is not SQLite's way to quote a name.
        let is_array = rest.starts_with("[]") || tokens.last().is_some_and(|last| last.is("array"));
        let (token, after) = match first {
            '-' if rest.starts_with("--") => (None, rest.split_once('\n').map_or("", |split| split.1)),
            '/' if rest.starts_with("/*") => (None, rest[2..].split_once("*/").map_or("", |split| split.1)),
            '\'' | '"' | '`' | '[' if !(first == '[' && is_array) => {
                let (text, after) = unquote(&rest[1..], if first == '[' { ']' } else { first });
                (Some(Token { kind: if first == '\'' { Kind::String } else { Kind::QuotedName }, text, at }), after)
            }
            '$' if dollar_quoted(rest).is_some() => {
                let (text, after) = dollar_quoted(rest).unwrap_or_default();
                (Some(plain(Kind::String, text)), after)
            }
            _ => {
                let (kind, (text, after)) = match first {
                    '0'..='9' => (Kind::Number, run(|letter| letter.is_ascii_alphanumeric() || letter == '.')),
                    '<' | '>' | '=' | '!' | ':' => (Kind::Symbol, run(|letter| "<>=!:".contains(letter))),
                    _ if is_word_letter(first) => (Kind::Word, run(is_word_letter)),
                    _ => (Kind::Symbol, rest.split_at(first.len_utf8())),
                };
                (Some(plain(kind, text)), after)
            }
        };
        tokens.extend(token);
        rest = after.trim_start();
    }
    tokens
}

/// PostgreSQL's `$tag$ text $tag$`: the text, and what follows.
fn dollar_quoted(sql: &str) -> Option<(&str, &str)> {
    let (tag, rest) = sql[1..].split_once('$').filter(|(tag, _)| tag.chars().all(is_word_letter))?;
    rest.split_once(&format!("${tag}$"))
}

/// Each statement of a script, with its words in capitals. Any other token stands there as "".
pub(crate) fn statements(sql: &str) -> Vec<(String, Vec<String>)> {
    let (mut statements, mut words, mut start, mut depth) = (Vec::new(), Vec::new(), 0, 0);
    for token in tokens(sql).into_iter().chain([Token { kind: Kind::Symbol, text: ";".into(), at: sql.len() }]) {
        // The body of a trigger or a function has statements of its own, up to its END.
        let has_body =
            words.iter().take(4).any(|word: &String| ["TRIGGER", "FUNCTION", "PROCEDURE"].contains(&word.as_str()));
        depth +=
            i32::from(has_body && (token.is("begin") || token.is("case"))) - i32::from(has_body && token.is("end"));
        if token.is(";") && (depth <= 0 || token.at == sql.len()) {
            statements.extend(
                (!words.is_empty()).then(|| (sql[start..token.at].trim().to_owned(), std::mem::take(&mut words))),
            );
            (start, depth) = (token.at + 1, 0);
        } else {
            words.push(if token.kind == Kind::Word { token.text.to_uppercase() } else { String::new() });
        }
    }
    statements
}

fn is_word_letter(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_' || letter == '$' || !letter.is_ascii()
}

fn unquote(mut rest: &str, quote: char) -> (String, &str) {
    let mut text = String::new();
    while let Some((part, after)) = rest.split_once(quote) {
        text.push_str(part);
        match after.strip_prefix(quote).filter(|_| quote != ']') {
            Some(after) => rest = after,
            None => return (text, after),
        }
        text.push(quote);
    }
    (text + rest, "")
}

/// The tokens that carry an expression's meaning: no brackets, no casts, and a sign joined to its number.
pub(crate) fn essentials(sql: &str) -> Vec<Token> {
    const TYPE_WORDS: [&str; 6] = ["varying", "precision", "with", "without", "time", "zone"];
    let mut kept: Vec<Token> = Vec::new();
    let mut tokens = tokens(sql).into_iter().peekable();
    while let Some(mut token) = tokens.next() {
        if token.is("::") {
            tokens.next();
            while tokens.next_if(|next| TYPE_WORDS.iter().any(|word| next.is(word))).is_some() {}
        } else if !["(", ")", "[", "]"].iter().any(|bracket| token.is(bracket)) {
            let follows_value = |kept: &[Token]| {
                kept.last().is_some_and(|last| last.kind != Kind::Symbol && !last.is("between") && !last.is("and"))
            };
            if token.kind == Kind::Number
                && kept.split_last().is_some_and(|(last, before)| last.is("-") && !follows_value(before))
            {
                kept.pop();
                token.text.insert(0, '-');
            }
            kept.push(token);
        }
    }
    kept
}

/// The text of a default that is one constant, such as `'new'::text` or `(-1)`.
pub(crate) fn constant(sql: &str) -> Option<String> {
    match &essentials(sql)[..] {
        [token] if matches!(token.kind, Kind::String | Kind::Number) => Some(token.text.clone()),
        [token] if token.is("true") || token.is("false") => Some(token.text.to_lowercase()),
        _ => None,
    }
}

pub(crate) fn quote(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
