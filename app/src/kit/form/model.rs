//! A form as data, which the server makes and both sides render and judge.

use bakehouse_entity::Attributes;
use bakehouse_rules::{RuleSet, parse};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::Link;

/// Posted with the name of each checkbox, since an unticked one posts nothing itself.
pub(crate) const UNCHECKED: &str = "bh:checkbox";
/// Posted with the name of each blank field that is to hold "" and not NULL.
pub(crate) const KEEP_EMPTY: &str = "bh:empty";
/// Posted with the name of each slug that is only the server's suggestion, which may lag behind the typing.
pub(crate) const SUGGESTED: &str = "bh:suggested";
/// Posted to ask what a save would meet, without saving.
pub(crate) const CHECK: &str = "bh:check";
/// A row button's name, for a browser with no live client. Its value is `add`, `remove`, `up` or `down`, and the row's name.
pub(crate) const ROW_ACTION: &str = "bh:row";

/// A form that works as plain HTML, and runs its rules as the user types once the client is live.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Form {
    /// Tells the forms of one page apart.
    pub(crate) name: String,
    #[serde(flatten)]
    pub(crate) own: Fieldset,
    pub(crate) lists: Vec<RowList>,
    pub(crate) rules: RuleSet,
    /// Why the last post was refused.
    pub(crate) problem: Option<String>,
    /// Said above the fields.
    pub(crate) remark: Option<String>,
    /// The button's label. With none there is nothing to submit.
    pub(crate) submit: String,
    pub(crate) cancel: Option<String>,
    pub(crate) attributes: Attributes,
    pub(crate) options: Options,
    /// Posted by the browser itself, as password managers expect.
    pub(crate) is_native: bool,
    /// In two columns, where there is room.
    pub(crate) is_wide: bool,
}

/// What is not set here comes from `[forms]`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Options {
    pub summary: Option<bool>,
    /// In milliseconds. With 0 it stays.
    pub summary_timeout: Option<usize>,
    pub focus_first_error: Option<bool>,
}

/// The fields of one record: the form's own, or a child row's.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Fieldset {
    pub fields: Vec<FormField>,
    pub hidden: Vec<(String, String)>,
    /// What the rules read for a field that is not changed: its stored value, or its default.
    pub before: Map<String, Value>,
    pub is_stored: bool,
    /// Hidden by a `show_when` that only the server can run.
    pub concealed: Vec<String>,
}

/// Child rows.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RowList {
    pub name: String,
    pub label: String,
    pub singular: String,
    pub rows: Vec<Row>,
    /// What a new row starts as, when one may be added.
    pub blank: Option<Row>,
    /// Whether stored rows keep an order that can be changed.
    pub is_ordered: bool,
    /// Whether new rows keep their order among themselves even so, by their counted keys.
    pub counts_up: bool,
    pub asks_server: bool,
    pub error: Option<String>,
    /// What someone else did to the list meanwhile.
    pub note: Option<String>,
    /// Where the rows are, when there are too many to show here.
    pub elsewhere: Option<Link>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Row {
    #[serde(flatten)]
    pub set: Fieldset,
    pub may_remove: bool,
    /// What someone else did to the row meanwhile.
    pub note: Option<String>,
    pub error: Option<String>,
}

/// One control of a [`Form`], with its label.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FormField {
    pub(crate) name: String,
    pub(crate) label: String,
    pub(crate) control: Control,
    pub(crate) value: String,
    /// For a multi-select, in place of `value`.
    pub(crate) chosen: Vec<String>,
    /// In an edit, the text that stands for what is stored. Only a field that differs from it is a change.
    pub(crate) stored: Option<String>,
    pub(crate) help: Option<String>,
    pub(crate) error: Option<String>,
    /// What someone else saved here meanwhile.
    pub(crate) note: Option<String>,
    pub(crate) attributes: Attributes,
    pub(crate) is_required: bool,
    pub(crate) blank: Blank,
    /// Offers the choice between "" and NULL, and says whether "" is chosen.
    pub(crate) keeps_empty: Option<bool>,
    /// Where a picker or a multi-select searches, and the title of the record that a picker's value leads to.
    pub(crate) search: Option<(String, String)>,
    pub(crate) asks_server: bool,
    /// The field that a blank slug is made from.
    pub(crate) slug_from: Option<String>,
}

/// What a blank control means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Blank {
    #[default]
    Empty,
    Null,
    /// The server fills it in.
    Default,
}

/// How a field is entered.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Control {
    #[default]
    Text,
    /// With its `autocomplete` word.
    Email(String),
    Password(String),
    Lines,
    Code,
    Checkbox,
    /// Each option's value and label.
    Select(Vec<(String, String)>),
    /// Any number of these options. It posts `name[]`.
    Many(Vec<(String, String)>),
    Date,
    Time,
    DateTime,
    /// Shown, and never posted.
    Fixed,
}

impl Control {
    /// Text without the changes that a browser makes to a value that nobody touched.
    pub(crate) fn normal(&self, text: &str) -> String {
        let canonical = match self {
            Self::Time => parse::time(text).map(|time| time.to_string()),
            Self::DateTime => {
                parse::date_time(text).filter(|(_, offset)| offset.is_none()).map(|(moment, _)| moment.to_string())
            }
            Self::Checkbox => Some((text == "true").to_string()),
            _ => None,
        };
        canonical.unwrap_or_else(|| text.replace("\r\n", "\n").replace('\r', "\n").replace('\0', "\u{fffd}"))
    }
}

/// What a field's controls hold.
#[derive(Clone, Debug, Default)]
pub(crate) struct Held {
    pub texts: Vec<String>,
    pub keeps_empty: bool,
}

impl FormField {
    pub(crate) fn as_sent(&self) -> Held {
        let texts =
            if matches!(self.control, Control::Many(_)) { self.chosen.clone() } else { vec![self.value.clone()] };
        Held { texts, keeps_empty: self.keeps_empty == Some(true) }
    }

    /// The value that the rules read, or `None` when the server is to fill it in.
    pub(crate) fn read(&self, held: &Held) -> Option<Value> {
        if matches!(self.control, Control::Many(_)) {
            let chosen: std::collections::BTreeSet<&String> =
                held.texts.iter().filter(|text| !text.is_empty()).collect();
            return Some(chosen.into_iter().cloned().collect());
        }
        let text = held.texts.first().map_or("", String::as_str);
        // Spaces are no answer to a required field, but they are characters of a password.
        let is_only_spaces =
            self.is_required && text.trim().is_empty() && !matches!(self.control, Control::Password(_));
        match (self.control.normal(if is_only_spaces { "" } else { text }), self.blank) {
            (text, Blank::Default) if text.is_empty() => None,
            (text, Blank::Null) if text.is_empty() && !held.keeps_empty => Some(Value::Null),
            (text, _) => Some(text.into()),
        }
    }
}

impl Fieldset {
    /// What the server will count as changed, if these are posted.
    pub(crate) fn changes(&self, held: impl Fn(usize, &FormField) -> Held) -> Map<String, Value> {
        let change = |(index, field): (usize, &FormField)| {
            let before = self.before.get(&field.name);
            let value = field
                .read(&held(index, field))
                .or_else(|| before.filter(|default| !self.is_stored && !default.is_null()).cloned())?;
            let stored = match &field.stored {
                Some(text) => field.read(&Held {
                    texts: vec![text.clone()],
                    keeps_empty: before.is_some_and(|before| before == "") && field.keeps_empty.is_some(),
                }),
                None => before.filter(|_| self.is_stored).cloned(),
            };
            (Some(&value) != stored.as_ref()).then(|| (field.name.clone(), value))
        };
        self.fields.iter().enumerate().filter(|(_, field)| field.control != Control::Fixed).filter_map(change).collect()
    }
}
