use serde_json::Value;

use crate::{Check, Compare, RuleSet};

/// Adds one field's rules in a chain. Each method is the [`Check`] of the same name.
///
/// ```
/// use bakehouse_rules::RuleSet;
/// use serde_json::json;
///
/// let mut rules = RuleSet::default();
/// rules.field("title").not_blank().min_length(3).message("Use three letters or more");
/// rules.field("price").show_when(json!({"var": "for_sale"})).greater_than(0).on("create");
/// rules.field("lines.*.quantity").range(1, 99);
/// assert_eq!(json!(rules)["title"]["rules"][1]["message"], "Use three letters or more");
/// ```
pub struct FieldRules<'a> {
    rules: &'a mut RuleSet,
    field: String,
    last: Option<Check>,
}

impl RuleSet {
    /// Starts a chain of rules for a field, or for a pattern such as `lines.*.quantity`.
    pub fn field(&mut self, field: &str) -> FieldRules<'_> {
        FieldRules { rules: self, field: field.to_owned(), last: None }
    }
}

macro_rules! checks {
    ($($name:ident($($argument:ident: $type:ty),*);)*) => {$(
        #[doc = concat!("See [`Check::", stringify!($name), "`].")]
        pub fn $name(&mut self, $($argument: $type),*) -> &mut Self {
            self.check(Check::$name($($argument),*))
        }
    )*};
}

impl FieldRules<'_> {
    /// Adds any [`Check`].
    pub fn check(&mut self, check: Check) -> &mut Self {
        self.rules.add(&self.field, check.clone());
        self.last = Some(check);
        self
    }

    fn amend(&mut self, change: impl FnOnce(Check) -> Check) -> &mut Self {
        let Some(last) = self.last.take() else { return self };
        self.rules.remove_last(&self.field);
        self.check(change(last))
    }

    /// Replaces the message of the rule before.
    pub fn message(&mut self, message: impl Into<String>) -> &mut Self {
        self.amend(|check| check.message(message))
    }

    /// Limits the rule before to one named set.
    pub fn on(&mut self, set: impl Into<String>) -> &mut Self {
        self.amend(|check| check.on(set))
    }

    /// Makes the rule before apply only while `condition` holds.
    pub fn when(&mut self, condition: Value) -> &mut Self {
        self.amend(|check| check.when(condition))
    }

    /// Shows the field only while `condition` holds. Hidden, it is neither judged nor written.
    pub fn show_when(&mut self, condition: Value) -> &mut Self {
        self.rules.show_when(&self.field, condition);
        self
    }

    checks! {
        not_blank();
        not_empty();
        equals(other: impl Into<Value>);
        not_equals(other: impl Into<Value>);
        greater_than(other: impl Into<Value>);
        greater_than_or_equal(other: impl Into<Value>);
        less_than(other: impl Into<Value>);
        less_than_or_equal(other: impl Into<Value>);
        compare_fields(compare: Compare, other: &str);
        same_as(other: &str);
        not_same_as(other: &str);
        min_length(least: usize);
        max_length(most: usize);
        length_between(least: usize, most: usize);
        in_list(choices: impl IntoIterator<Item = impl Into<Value>>);
        not_in_list(choices: impl IntoIterator<Item = impl Into<Value>>);
        range(least: impl Into<Value>, most: impl Into<Value>);
        has_at_least(least: usize);
        has_at_most(most: usize);
        multiple_options(choices: impl IntoIterator<Item = impl Into<Value>>, least: usize, most: Option<usize>);
        email();
        url();
        integer();
        decimal();
        date();
        uuid();
        slug(least: usize, most: usize);
        pattern(pattern: impl Into<String>);
        logic(rule: Value);
    }
}
