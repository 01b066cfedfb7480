use serde::{Deserialize, Serialize};

/// Rows on a page, unless `limit` says otherwise.
pub const DEFAULT_LIMIT: u32 = 25;
/// The most rows on a page.
pub const MAX_LIMIT: u32 = 1000;
const MAX_PAGE: u32 = 1_000_000_000;
const MAX_PARAMETERS: usize = 200;
const MAX_TEXT_LENGTH: usize = 500;

/// What a list shows. Pages and the API read it from the URL with the same code.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ListQuery {
    /// Counted from 1.
    pub page: u32,
    pub limit: u32,
    pub sort: Vec<Sort>,
    pub search: String,
    pub filters: Vec<Filter>,
    /// Whether to count all matches.
    pub count: bool,
    /// Continues after an earlier reply's `next_cursor`, in place of `page`.
    pub cursor: Option<String>,
    /// The fields to return. Empty means all.
    pub fields: Vec<String>,
    /// The relations whose records to return too.
    pub include: Vec<String>,
    /// The values of the entity's named filters.
    pub named: Vec<(String, String)>,
}

/// One field to order by.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sort {
    pub field: String,
    pub descending: bool,
}

/// One `filter[field][operator]=value`. Several equalities on one field mean any of them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Filter {
    pub field: String,
    pub operator: FilterOperator,
    pub value: String,
}

/// How a [`Filter`] compares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FilterOperator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Contains,
    NotContains,
    Starts,
    Ends,
    Null,
    /// Equal to a JSON string, which is how to ask for text that is empty or only spaces.
    Quoted,
}

const OPERATORS: [(&str, FilterOperator); 11] = [
    ("ne", FilterOperator::NotEqual),
    ("lt", FilterOperator::Less),
    ("lte", FilterOperator::LessOrEqual),
    ("gt", FilterOperator::Greater),
    ("gte", FilterOperator::GreaterOrEqual),
    ("contains", FilterOperator::Contains),
    ("not_contains", FilterOperator::NotContains),
    ("starts", FilterOperator::Starts),
    ("ends", FilterOperator::Ends),
    ("null", FilterOperator::Null),
    ("quoted", FilterOperator::Quoted),
];

/// A URL parameter that cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("The parameter \"{parameter}\" {problem}.")]
pub struct QueryError {
    pub parameter: String,
    pub problem: String,
}

impl QueryError {
    /// `problem` follows the parameter's name in a sentence.
    pub fn new(parameter: impl Into<String>, problem: impl Into<String>) -> Self {
        Self { parameter: parameter.into(), problem: problem.into() }
    }
}

impl Default for ListQuery {
    fn default() -> Self {
        Self {
            page: 1,
            limit: DEFAULT_LIMIT,
            sort: Vec::new(),
            search: String::new(),
            filters: Vec::new(),
            count: true,
            cursor: None,
            fields: Vec::new(),
            include: Vec::new(),
            named: Vec::new(),
        }
    }
}

impl ListQuery {
    /// The parameters that every list has.
    pub const RESERVED: [&str; 9] =
        ["page", "limit", "sort", "search", "count", "cursor", "include", "fields", "filter"];

    /// Whether a named filter could not have this name.
    pub fn is_reserved(name: &str) -> bool {
        Self::RESERVED.contains(&name) || name.is_empty() || name.starts_with("filter[") || name.ends_with("[]")
    }

    /// The values of one named filter.
    pub fn values<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.named.iter().filter(move |pair| pair.0 == name).map(|pair| pair.1.as_str())
    }

    /// Reads a URL's query string, without its `?`. Blank parameters count as absent.
    ///
    /// # Errors
    /// For a malformed parameter or a value out of range. Whether fields and filters exist is for the record service to say.
    pub fn parse(query: &str) -> Result<Self, QueryError> {
        let mut parsed = Self::default();
        for (index, (name, value)) in form_urlencoded::parse(query.as_bytes()).enumerate() {
            let refuse = |problem: String| QueryError::new(name.chars().take(100).collect::<String>(), problem);
            let number = |most: u32| {
                let number = value.trim().parse().ok().filter(|number| (1..=most).contains(number));
                number.ok_or_else(|| refuse(format!("must be a whole number from 1 to {most}")))
            };
            if index == MAX_PARAMETERS {
                return Err(refuse(format!("is past the limit of {MAX_PARAMETERS} parameters")));
            }
            if value.contains('\0') {
                return Err(refuse("must not hold a NUL character".into()));
            }
            match name.as_ref() {
                _ if value.trim().is_empty() => {}
                "page" => parsed.page = number(MAX_PAGE)?,
                "limit" => parsed.limit = number(MAX_LIMIT)?,
                "count" => {
                    parsed.count = bakehouse_rules::parse::boolean(&value)
                        .ok_or_else(|| refuse("must be true or false".into()))?;
                }
                "cursor" => parsed.cursor = Some(value.into()),
                "sort" => parsed.sort = Sort::parse_list(&value),
                "fields" => parsed.fields.extend(split_names(&value)),
                "include" => parsed.include.extend(split_names(&value)),
                _ if value.chars().count() > MAX_TEXT_LENGTH => {
                    return Err(refuse(format!("must be at most {MAX_TEXT_LENGTH} characters long")));
                }
                "search" => parsed.search = value.trim().to_owned(),
                _ if !name.starts_with("filter[") => {
                    parsed.named.push((name.trim_end_matches("[]").chars().take(300).collect(), value.into()))
                }
                _ => parsed.filters.push(
                    Filter::parse(&name, &value)
                        .ok_or_else(|| refuse("must be filter[field] or filter[field][operator]".into()))?,
                ),
            }
        }
        Ok(parsed)
    }

    /// `path` with this query, leaving out whatever has its default value.
    pub fn href(&self, path: &str) -> String {
        let mut query = form_urlencoded::Serializer::new(String::new());
        let query = query.extend_pairs(self.pairs()).finish();
        if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
    }

    /// The parameters that differ from their defaults.
    pub fn pairs(&self) -> Vec<(String, String)> {
        let unless = |is_default: bool, value: String| if is_default { String::new() } else { value };
        let settings = [
            ("search", self.search.clone()),
            ("sort", self.sort.iter().map(Sort::to_text).collect::<Vec<_>>().join(",")),
            ("fields", self.fields.iter().map(|name| escape_name(name)).collect::<Vec<_>>().join(",")),
            ("include", self.include.iter().map(|name| escape_name(name)).collect::<Vec<_>>().join(",")),
            ("limit", unless(self.limit == DEFAULT_LIMIT, self.limit.to_string())),
            ("count", unless(self.count, "false".into())),
            ("page", unless(self.page == 1, self.page.to_string())),
            ("cursor", self.cursor.clone().unwrap_or_default()),
        ];
        let filters = self.filters.iter().map(|filter| (filter.parameter(), filter.value.clone()));
        let settings = settings.into_iter().map(|(name, value)| (name.to_owned(), value));
        self.named.iter().cloned().chain(filters).chain(settings).filter(|(_, value)| !value.is_empty()).collect()
    }

    /// This query on its first page, with `change` applied.
    #[must_use]
    pub fn with(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut query = Self { page: 1, cursor: None, ..self.clone() };
        change(&mut query);
        query
    }
}

impl Sort {
    /// The smallest first.
    pub fn ascending(field: impl Into<String>) -> Self {
        Self { field: field.into(), descending: false }
    }

    /// Reads `-price,title`. A backslash makes the next character part of a name.
    pub fn parse_list(text: &str) -> Vec<Self> {
        let parse = |item: &str| match item.strip_prefix('-') {
            Some(name) => Self { field: unescape_name(name), descending: true },
            None => Self::ascending(unescape_name(item)),
        };
        split_escaped(text).map(parse).collect()
    }

    fn to_text(&self) -> String {
        format!("{}{}", if self.descending { "-" } else { "" }, escape_name(&self.field))
    }
}

impl Filter {
    /// As `filter[field]=value`.
    pub fn equals(field: impl Into<String>, value: impl Into<String>) -> Self {
        Self { field: field.into(), operator: FilterOperator::Equal, value: value.into() }
    }

    /// The name of this filter's URL parameter.
    pub fn parameter(&self) -> String {
        match OPERATORS.iter().find(|(_, operator)| *operator == self.operator) {
            Some((name, _)) => format!("filter[{}][{name}]", self.field),
            None => format!("filter[{}]", self.field),
        }
    }

    fn parse(parameter: &str, value: &str) -> Option<Self> {
        let inner = parameter.strip_prefix("filter[")?.strip_suffix(']')?;
        let known = |(field, name)| OPERATORS.iter().find(|known| known.0 == name).map(|known| (field, known.1));
        let (field, operator) = inner.rsplit_once("][").and_then(known).unwrap_or((inner, FilterOperator::Equal));
        Some(Self { field: field.to_owned(), operator, value: value.to_owned() })
    }
}

fn split_names(text: &str) -> Vec<String> {
    split_escaped(text).map(unescape_name).collect()
}

fn split_escaped(text: &str) -> impl Iterator<Item = &str> {
    let mut escaped = false;
    let separates = move |letter: char| {
        let separates = letter == ',' && !escaped;
        escaped = letter == '\\' && !escaped;
        separates
    };
    text.split(separates).filter(|item| !item.is_empty())
}

fn escape_name(name: &str) -> String {
    let escaped = name.replace('\\', "\\\\").replace(',', "\\,");
    if name.starts_with('-') { format!("\\{escaped}") } else { escaped }
}

fn unescape_name(item: &str) -> String {
    let mut letters = item.chars();
    std::iter::from_fn(|| {
        letters.next().map(|letter| if letter == '\\' { letters.next().unwrap_or(letter) } else { letter })
    })
    .collect()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn a_query_is_read_from_a_url() {
        let query = ListQuery::parse("page=2&sort=-price,title&search=+a+b&filter[price][lt]=5&limit=").unwrap();
        assert_eq!((query.page, query.limit, query.search.as_str()), (2, 25, "a b"));
        assert_eq!(query.sort, [Sort { field: "price".into(), descending: true }, Sort::ascending("title")]);
        assert_eq!(
            query.filters,
            [Filter { field: "price".into(), operator: FilterOperator::Less, value: "5".into() }]
        );
    }

    #[test]
    fn a_bad_parameter_is_named() {
        for (query, parameter) in
            [("page=0", "page"), ("limit=1001", "limit"), ("filter[a=2", "filter[a"), ("search=%00", "search")]
        {
            assert_eq!(ListQuery::parse(query).unwrap_err().parameter, parameter);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn any_query_is_refused_or_read_alike_from_its_own_link(
            text in r"((page|limit|sort|fields|include|count|search|x|filter\[a\](\[(ne|null|no)?\])?|filter\[)=(0|1|7|-a|é|,|%|%00|false|99999999999){0,2}&){0,4}",
        ) {
            if let Ok(query) = ListQuery::parse(&text) {
                prop_assert!(query.page >= 1 && (1..=1000).contains(&query.limit));
                prop_assert_eq!(ListQuery::parse(query.href("").trim_start_matches('?')), Ok(query));
            }
        }

        #[test]
        fn awkward_names_survive_a_url(names in prop::collection::vec(r"[-,\\&=\[\]aé][-,\\&=\[\] aé]{0,3}", 1..4), descending: bool) {
            let query = ListQuery::default().with(|query| {
                query.sort = names.iter().map(|name| Sort { field: name.clone(), descending }).collect();
                query.filters = names.iter().map(|name| Filter::equals(name, format!("{name}x"))).collect();
                query.fields = names.clone();
            });
            prop_assert_eq!(ListQuery::parse(&query.href("")[1..]), Ok(query));
        }
    }
}
