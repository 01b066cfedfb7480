use std::collections::BTreeMap;

use crate::kit::form::ROW_ACTION;

/// A posted form, or one row of it by the row's own field names.
#[derive(Clone, Default)]
pub struct Posted(pub Vec<(String, String)>);

impl Posted {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        let name = name.to_owned();
        self.0.iter().filter(move |pair| pair.0 == name).map(|pair| pair.1.as_str())
    }

    pub fn json<T: serde::de::DeserializeOwned>(&self, name: &str) -> Option<T> {
        serde_json::from_str(self.get(name)?).ok()
    }

    /// The rows named `list[0][…]`, in order of number. A row button's move or removal is done, and its new row is `None`.
    pub fn rows(&self, list: &str) -> Vec<Option<Self>> {
        let number = |name: &'_ str| {
            let (number, rest) = name.strip_prefix(list)?.strip_prefix('[')?.split_once(']')?;
            Some((number.parse::<usize>().ok()?, rest.to_owned()))
        };
        let mut numbered: BTreeMap<usize, Self> = BTreeMap::new();
        for (name, value) in &self.0 {
            if let Some((number, rest)) = number(name)
                && let Some(field) = rest.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'))
            {
                numbered.entry(number).or_default().0.push((field.to_owned(), value.clone()));
            }
        }
        let (action, target) = self.get(ROW_ACTION).and_then(|action| action.split_once(' ')).unwrap_or_default();
        let at = number(target).and_then(|(target, _)| numbered.keys().position(|number| *number == target));
        let mut rows: Vec<Option<Self>> = numbered.into_values().map(Some).collect();
        match (action, at) {
            ("add", _) if target == list => rows.push(None),
            ("remove", Some(at)) => drop(rows.remove(at)),
            ("up", Some(at @ 1..)) => rows.swap(at - 1, at),
            ("down", Some(at)) if at + 1 < rows.len() => rows.swap(at, at + 1),
            _ => {}
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::{Posted, ROW_ACTION};

    const NAME: &str = r"[\[\]a0é ]{1,4}";

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn rows_come_back_in_order_whatever_their_names(
            list in NAME,
            rows in prop::collection::btree_map(any::<u32>(), (NAME, ".{0,3}"), 0..5),
        ) {
            let named = rows.iter().rev().map(|(number, (field, value))| (format!("{list}[{number}][{field}]"), value.clone()));
            let read = Posted(named.collect()).rows(&list).into_iter().flatten().flat_map(|row| row.0);
            prop_assert_eq!(Vec::from_iter(read), Vec::from_iter(rows.into_values()));
        }

        #[test]
        fn a_button_adds_or_removes_at_most_one_row_of_any_form(
            names in prop::collection::vec(r"a(\[(0|1|2|-1|x|99999999999999999999)?\]?){0,3}", 0..8),
            button in r"(add|remove|up|down) a(\[[0-3]\])?",
        ) {
            let mut posted = Posted(names.into_iter().map(|name| (name, String::new())).collect());
            let before = posted.rows("a").len();
            posted.0.push((ROW_ACTION.into(), button.clone()));
            let most = usize::from(button.starts_with(['a', 'r']));
            prop_assert!(posted.rows("a").len().abs_diff(before) <= most);
        }
    }
}
