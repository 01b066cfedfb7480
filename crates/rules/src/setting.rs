//! Checks as a configuration file spells them.

use serde_json::Value;

use crate::Check;

impl Check {
    /// The names that [`Check::from_setting`] knows.
    pub const SETTING_NAMES: [&str; 14] = [
        "not_blank",
        "not_empty",
        "min_length",
        "max_length",
        "range",
        "in_list",
        "pattern",
        "email",
        "url",
        "integer",
        "decimal",
        "date",
        "uuid",
        "logic",
    ];

    /// The check that a setting such as `min_length = 3` asks for.
    ///
    /// # Errors
    /// Says what the setting takes, to follow its name.
    pub fn from_setting(name: &str, value: &Value) -> Result<Self, String> {
        let switch = |check: Self| if value == true { Ok(check) } else { Err("takes true") };
        let count = || value.as_u64().and_then(|count| usize::try_from(count).ok()).ok_or("takes a whole number");
        let scalars =
            || value.as_array().filter(|items| items.iter().all(|item| !item.is_array() && !item.is_object()));
        match name {
            "not_blank" => switch(Self::not_blank()),
            "not_empty" => switch(Self::required()),
            "email" => switch(Self::email()),
            "url" => switch(Self::url()),
            "integer" => switch(Self::integer()),
            "decimal" => switch(Self::decimal()),
            "date" => switch(Self::date()),
            "uuid" => switch(Self::uuid()),
            "min_length" => count().map(Self::min_length),
            "max_length" => count().map(Self::max_length),
            "in_list" => scalars().map(|choices| Self::in_list(choices.clone())).ok_or("takes a list of values"),
            "pattern" => value.as_str().map(Self::pattern).ok_or("takes a regular expression in a string"),
            "range" => match scalars().map(Vec::as_slice) {
                Some([least, most]) => Ok(Self::range(least.clone(), most.clone())),
                _ => Err("takes the least and the most value, such as [1, 10]"),
            },
            "logic" => match value.as_str().map(serde_json::from_str::<Value>) {
                Some(Ok(rule @ Value::Object(_))) => Ok(Self::logic(rule)),
                Some(Err(error)) => return Err(format!("is not JSON: {error}")),
                _ => Err("takes a JSON Logic object in a string"),
            },
            _ => Err("is not a known rule"),
        }
        .map_err(str::to_owned)
    }
}
