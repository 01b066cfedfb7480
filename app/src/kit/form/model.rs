use std::collections::BTreeMap;

use bakehouse_rules::{Kinds, RuleSet, parse};
use serde::{Deserialize, Serialize};

/// Posted with the name of each checkbox, since an unticked one posts nothing itself.
pub(crate) const UNCHECKED: &str = "bh:checkbox";
/// Posted with the name of each blank field that is to hold "" and not NULL.
pub(crate) const KEEP_EMPTY: &str = "bh:empty";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Form {
    pub(crate) fields: Vec<FormField>,
    pub(crate) hidden: Vec<(String, String)>,
    pub(crate) rules: RuleSet,
    pub(crate) kinds: Kinds,
    /// The values that rules may read and that the form has no control for.
    pub(crate) context: BTreeMap<String, String>,
    /// Why the last post was refused.
    pub(crate) problem: Option<String>,
    pub(crate) submit: String,
    pub(crate) cancel: Option<String>,
    /// Posted by the browser itself, as password managers expect.
    pub(crate) is_native: bool,
    /// In two columns, where there is room.
    pub(crate) is_wide: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct FormField {
    pub name: String,
    pub label: String,
    pub control: Control,
    pub value: String,
    /// In an edit, the text of what is stored. Only a field that differs from it is judged.
    pub stored: Option<String>,
    pub help: Option<String>,
    pub error: Option<String>,
    /// What someone else saved here meanwhile.
    pub note: Option<String>,
    pub is_required: bool,
    pub blank_is_null: bool,
    /// Offers the choice between "" and NULL, and says whether "" is chosen.
    pub keeps_empty: Option<bool>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Control {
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
    Date,
    Time,
    DateTime,
    /// A foreign key, with where to search and the title of the record that it leads to.
    Picker {
        url: String,
        title: String,
    },
    /// Shown, and never posted.
    Fixed,
}

impl Control {
    /// Text without the changes that a browser makes to a value that nobody touched.
    pub fn normal(&self, text: &str) -> String {
        let canonical = match self {
            Self::Time => parse::time(text).map(|time| time.to_string()),
            Self::DateTime => {
                parse::date_time(text).filter(|(_, offset)| offset.is_none()).map(|(moment, _)| moment.to_string())
            }
            _ => None,
        };
        canonical.unwrap_or_else(|| text.replace("\r\n", "\n").replace('\r', "\n").replace('\0', "\u{fffd}"))
    }
}

#[cfg(feature = "ssr")]
mod building {
    use bakehouse_rules::Check;

    use super::{Control, Form, FormField};
    use crate::{Error, Heading, Page, Reply, Result, Visit};

    impl FormField {
        pub fn new(name: &str, label: &str, control: Control) -> Self {
            Self { name: name.to_owned(), label: label.to_owned(), control, ..Self::default() }
        }

        pub fn value(self, value: impl ToString) -> Self {
            Self { value: value.to_string(), ..self }
        }

        pub fn help(self, help: impl Into<String>) -> Self {
            Self { help: Some(help.into()), ..self }
        }

        pub fn required(self) -> Self {
            Self { is_required: true, ..self }
        }
    }

    impl Form {
        pub(crate) fn new(submit: &str, fields: Vec<FormField>) -> Self {
            let mut form = Self { submit: submit.to_owned(), ..Self::default() };
            for field in fields.iter().filter(|field| field.is_required) {
                form.rules.add(&field.name, Check::required());
            }
            Self { fields, ..form }
        }

        pub(crate) fn cancel(self, href: impl Into<String>) -> Self {
            Self { cancel: Some(href.into()), ..self }
        }

        /// Shows the form again with what was typed, but for passwords, and why it was refused.
        pub(crate) fn retry<P: Page<Model = Self>>(
            mut self,
            heading: Heading,
            visit: &Visit,
            error: &Error,
        ) -> Result<Reply> {
            for field in
                self.fields.iter_mut().filter(|field| !matches!(field.control, Control::Password(_) | Control::Fixed))
            {
                field.value = visit.posted(&field.name).to_owned();
            }
            self.refused::<P>(heading, error)
        }

        /// Shows the form as it stands, with each of the error's messages at its field.
        pub(crate) fn refused<P: Page<Model = Self>>(mut self, heading: Heading, error: &Error) -> Result<Reply> {
            let mut problem = error.public_message();
            if let Error::Invalid { fields, .. } = error
                && !fields.is_empty()
            {
                problem = "Nothing was saved.".into();
                for (name, message) in fields {
                    match self.fields.iter_mut().find(|field| field.name == *name) {
                        Some(field) => field.error = Some(message.clone()),
                        None => problem = format!("{problem} {name}: {message}."),
                    }
                }
            }
            self.problem.get_or_insert(problem);
            Ok(Reply::show::<P>(heading, &self)?.status(error.status()))
        }
    }
}
