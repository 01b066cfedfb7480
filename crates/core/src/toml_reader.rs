//! Reads TOML a key at a time and collects every problem with its line, where serde would stop at the first.

use std::cell::RefCell;

use serde_json::Value as Json;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub use crate::suggest::nearest;
pub(crate) use crate::suggest::suggestion;

/// A value with the place where it was written, such as `bakehouse.toml line 4`.
#[derive(Clone, Debug)]
pub(crate) struct Placed<T> {
    pub value: T,
    pub place: String,
}

pub(crate) struct Document<'a> {
    name: &'a str,
    text: &'a str,
    /// Whether `${NAME}` reads the environment.
    expands: bool,
    problems: RefCell<Vec<(usize, String)>>,
}

/// Runs `read` on the top table. Gives its result, and the problems in order of line.
pub(crate) fn read<T: Default>(
    name: &str,
    text: &str,
    expands: bool,
    read: impl FnOnce(&mut Section) -> T,
) -> (T, Vec<String>) {
    let text = text.trim_start_matches('\u{feff}');
    let document = Document { name, text, expands, problems: RefCell::default() };
    let result = match DeTable::parse(text) {
        Ok(table) => {
            Section { document: &document, table: table.get_ref(), path: String::new(), asked: Vec::new() }.finish(read)
        }
        Err(error) => {
            document.report(
                error.span().map_or(0, |span| span.start),
                format!("this is not valid TOML: {}.", error.message().trim()),
            );
            T::default()
        }
    };
    let mut problems = document.problems.into_inner();
    problems.sort();
    (result, problems.into_iter().map(|problem| problem.1).collect())
}

impl Document<'_> {
    fn place(&self, at: usize) -> String {
        format!("{} line {}", self.name, self.text.bytes().take(at).filter(|byte| *byte == b'\n').count() + 1)
    }

    fn report(&self, at: usize, problem: String) {
        self.problems.borrow_mut().push((at, format!("{}: {problem}", self.place(at))));
    }
}

/// A table being read. Keys that nothing asks for are reported as unknown.
pub(crate) struct Section<'a> {
    document: &'a Document<'a>,
    table: &'a DeTable<'a>,
    path: String,
    asked: Vec<String>,
}

/// A value being read.
pub(crate) struct Entry<'a> {
    document: &'a Document<'a>,
    value: &'a Spanned<DeValue<'a>>,
    path: String,
}

impl<'a> Section<'a> {
    fn finish<T>(mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let result = read(&mut self);
        for key in self.table.keys().filter(|key| self.asked.iter().all(|asked| asked != key.get_ref())) {
            let hint = suggestion(key.get_ref(), self.asked.iter().map(String::as_str));
            self.document.report(key.span().start, format!("unknown key \"{}{}\".{hint}", self.path, key.get_ref()));
        }
        result
    }

    pub fn get(&mut self, key: &str) -> Option<Entry<'a>> {
        self.asked.push(key.to_owned());
        let value = self.table.iter().find(|(name, _)| name.get_ref() == key)?.1;
        Some(Entry { document: self.document, value, path: format!("{}{key}", self.path) })
    }

    pub fn text(&mut self, key: &str) -> Option<String> {
        self.get(key)?.text()
    }

    pub fn boolean(&mut self, key: &str) -> Option<bool> {
        let entry = self.get(key)?;
        entry.value.get_ref().as_bool().or_else(|| entry.refuse("must be true or false"))
    }

    pub fn count(&mut self, key: &str) -> Option<usize> {
        let entry = self.get(key)?;
        entry
            .json()?
            .as_u64()
            .and_then(|count| u32::try_from(count).ok())
            .map(|count| count as usize)
            .or_else(|| entry.refuse("must be a whole number"))
    }

    pub fn one_of(&mut self, key: &str, words: &[&'static str]) -> Option<&'static str> {
        self.parsed(key, |text| {
            words
                .iter()
                .copied()
                .find(|word| *word == text)
                .ok_or_else(|| format!("must be one of \"{}\"", words.join("\", \"")))
        })
    }

    /// Such as `"90s"`, `"5m"`, `"1h 30m"` or `"2d"`.
    pub fn duration(&mut self, key: &str) -> Option<std::time::Duration> {
        let entry = self.get(key)?;
        let span = entry.json()?.as_str().and_then(|text| text.parse::<jiff::Span>().ok());
        let length = span.and_then(|span| span.to_duration(jiff::SpanRelativeTo::days_are_24_hours()).ok());
        let length =
            length.filter(|length| length.as_hours() <= 10 * 366 * 24).and_then(|length| length.try_into().ok());
        length.or_else(|| entry.refuse("must be a length of time in quotes, such as \"30s\", \"5m\", \"2h\" or \"1d\""))
    }

    /// Names one table of a list in its problems.
    pub fn call_it(&mut self, name: &str) {
        self.path = format!("{}{name}.", self.path);
    }

    /// For a table that is refused as a whole, so that its keys are not also reported one by one.
    pub fn skip_the_rest(&mut self) {
        self.asked.extend(self.table.keys().map(|key| key.get_ref().to_string()));
    }

    /// Whether the table has a key that nothing has asked for so far.
    pub fn has_unknown_keys(&self) -> bool {
        self.table.keys().any(|key| self.asked.iter().all(|asked| asked != key.get_ref()))
    }

    /// Text that `parse` must accept. Its error says what the value must be.
    pub fn parsed<T>(&mut self, key: &str, parse: impl FnOnce(String) -> Result<T, String>) -> Option<T> {
        let entry = self.get(key)?;
        parse(entry.text()?).map_or_else(|problem| entry.refuse(&problem), Some)
    }

    pub fn section<T>(&mut self, key: &str, read: impl FnOnce(&mut Section) -> T) -> Option<T> {
        self.get(key)?.section(read)
    }

    /// The entries of a table whose keys are the user's own names.
    pub fn entries(&mut self, key: &str) -> Vec<(String, Entry<'a>)> {
        self.get(key).map(|entry| entry.members()).unwrap_or_default()
    }
}

impl<'a> Entry<'a> {
    /// Reports a problem, worded to follow the key's name.
    pub fn refuse<T>(&self, problem: &str) -> Option<T> {
        let stop = if problem.ends_with(['.', '?']) { "" } else { "." };
        self.document.report(self.value.span().start, format!("\"{}\" {problem}{stop}", self.path));
        None
    }

    pub fn placed<T>(&self, value: T) -> Placed<T> {
        Placed { value, place: self.document.place(self.value.span().start) }
    }

    /// In the whole document, so far.
    pub fn problem_count(&self) -> usize {
        self.document.problems.borrow().len()
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub fn text(&self) -> Option<String> {
        let mut rest = self.value.get_ref().as_str().or_else(|| self.refuse("must be text in quotes"))?;
        let mut text = String::new();
        while let Some((before, after)) = rest.split_once("${").filter(|_| self.document.expands) {
            let (name, after) = after.split_once('}').or_else(|| self.refuse("has a \"${\" with no \"}\""))?;
            let value = std::env::var(name)
                .ok()
                .or_else(|| self.refuse(&format!("reads the environment variable {name}, which is not set")))?;
            text.extend([before, &value]);
            rest = after;
        }
        Some(text + rest)
    }

    pub fn items(&self) -> Option<Vec<Self>> {
        let items = self.value.get_ref().as_array().or_else(|| self.refuse("must be a list in square brackets"))?;
        Some(items.iter().map(|value| Self { document: self.document, value, path: self.path.clone() }).collect())
    }

    /// The entries of a table, whatever their keys.
    pub fn members(&self) -> Vec<(String, Self)> {
        let all = |section: &mut Section<'a>| {
            let names = section.table.keys().map(|name| name.get_ref().to_string());
            names.filter_map(|name| section.get(&name).map(|entry| (name, entry))).collect()
        };
        self.section(all).unwrap_or_default()
    }

    /// One text, or a list of them.
    pub fn texts(&self) -> Option<Placed<Vec<String>>> {
        let texts = if self.value.get_ref().is_array() {
            self.items()?.iter().map(Self::text).collect()
        } else {
            self.text().map(|text| vec![text])
        };
        texts.map(|texts| self.placed(texts))
    }

    pub fn section<T>(&self, read: impl FnOnce(&mut Section<'a>) -> T) -> Option<T> {
        let table = self.value.get_ref().as_table().or_else(|| self.refuse("must be a table of keys"))?;
        Some(
            Section { document: self.document, table, path: format!("{}.", self.path), asked: Vec::new() }.finish(read),
        )
    }

    /// A date stays text, and so does a float that is too long to be kept exactly.
    pub fn json(&self) -> Option<Json> {
        Some(match self.value.get_ref() {
            DeValue::String(_) => self.text()?.into(),
            DeValue::Boolean(value) => (*value).into(),
            DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix())
                .ok()
                .or_else(|| self.refuse("is too large"))?
                .into(),
            DeValue::Float(number) => serde_json::from_str(number.as_str())
                .ok()
                .filter(|_| number.as_str().len() <= 15)
                .unwrap_or_else(|| number.as_str().into()),
            DeValue::Datetime(moment) => moment.to_string().into(),
            DeValue::Array(_) => self.items()?.iter().map(Self::json).collect::<Option<_>>()?,
            DeValue::Table(table) => {
                let member = |value| Self { document: self.document, value, path: self.path.clone() }.json();
                table
                    .iter()
                    .map(|(name, value)| Some((name.get_ref().to_string(), member(value)?)))
                    .collect::<Option<_>>()?
            }
        })
    }
}
