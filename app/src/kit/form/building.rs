//! Making a form on the server, and answering its post.

use bakehouse_entity::Attributes;
use bakehouse_rules::{Check, Operators, RuleSet};

use super::model::{Control, Form, FormField, Held};
use crate::{Error, Heading, Page, Reply, Result, Visit};

/// Posted with the name of the form.
pub(crate) const WHICH_FORM: &str = "bh:form";
/// Posted with the name of each optional password that was typed before a refusal, and so must be typed again.
const RETYPE: &str = "bh:retype";
const TYPE_AGAIN: &str = "Type it again. It was not saved";

impl FormField {
    /// `name` is what it is posted as, and what its rules call it.
    pub fn new(name: &str, label: &str, control: Control) -> Self {
        Self { name: name.to_owned(), label: label.to_owned(), control, ..Self::default() }
    }

    /// What it holds at first.
    #[must_use]
    pub fn value(self, value: impl ToString) -> Self {
        Self { value: value.to_string(), ..self }
    }

    /// A sentence below the control.
    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Marks the label, and refuses an empty value.
    #[must_use]
    pub fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    /// For the control. `label:`, `input-container:`, `help:` and `error:` before a name reach those parts.
    #[must_use]
    pub fn attributes(self, attributes: Attributes) -> Self {
        Self { attributes, ..self }
    }

    pub(super) fn posted(&self, form: &[(String, String)]) -> Held {
        let name =
            if matches!(self.control, Control::Many(_)) { format!("{}[]", self.name) } else { self.name.clone() };
        Held {
            texts: form.iter().filter(|pair| pair.0 == name).map(|pair| pair.1.clone()).collect(),
            keeps_empty: false,
        }
    }

    pub(super) fn hold(&mut self, held: Held) {
        self.value = held.texts.first().cloned().unwrap_or_default();
        self.chosen = held.texts;
    }

    pub(super) fn is_password(&self) -> bool {
        matches!(self.control, Control::Password(_))
    }
}

impl Form {
    /// `submit` is the button's label. It posts to the page's own address.
    ///
    /// ```
    /// use bakehouse_app::kit::{Control, Form, FormField};
    /// use bakehouse_app::rules::RuleSet;
    ///
    /// let mut rules = RuleSet::default();
    /// rules.field("email").email();
    /// let form = Form::new("Send", vec![FormField::new("email", "Email", Control::Text).required()]).rules(rules);
    /// ```
    pub fn new(submit: &str, fields: Vec<FormField>) -> Self {
        let mut form = Self { submit: submit.to_owned(), ..Self::default() };
        for field in fields {
            form.add(field);
        }
        form
    }

    pub(crate) fn add(&mut self, field: FormField) {
        if field.is_required {
            self.rules.add(&field.name, Check::not_empty());
        }
        if field.control == Control::Checkbox {
            self.rules.set_kind(&field.name, bakehouse_rules::Kind::Boolean);
        }
        self.own.fields.push(field);
    }

    /// Names the form, which each must be when a page has several.
    #[must_use]
    pub fn named(mut self, name: &str) -> Self {
        self.own.hidden.push((WHICH_FORM.into(), name.to_owned()));
        Self { name: name.to_owned(), ..self }
    }

    /// Adds rules, which run as the user types and again in [`Form::validate`].
    #[must_use]
    pub fn rules(mut self, rules: RuleSet) -> Self {
        self.rules.merge(rules);
        self
    }

    /// Adds a link that leaves the form.
    #[must_use]
    pub fn cancel(self, href: impl Into<String>) -> Self {
        Self { cancel: Some(href.into()), ..self }
    }

    /// For the `<form>` element.
    #[must_use]
    pub fn attributes(self, attributes: Attributes) -> Self {
        Self { attributes, ..self }
    }

    /// Whether a refused submit lists its errors above the form, and for how many milliseconds. With 0 the list stays.
    #[must_use]
    pub fn error_summary(mut self, is_shown: bool, timeout: usize) -> Self {
        (self.options.summary, self.options.summary_timeout) = (Some(is_shown), Some(timeout));
        self
    }

    /// Whether the visit is a post of this form, and not of another on its page.
    pub fn is_posted(&self, visit: &Visit) -> bool {
        !visit.form().is_empty() && visit.posted(WHICH_FORM) == self.name
    }

    /// Runs the rules on the post, as the browser did. Gives the values, without those that `show_when` hides.
    ///
    /// # Errors
    /// [`Error::Invalid`], for [`Form::again`].
    pub fn validate(&self, visit: &Visit) -> Result<serde_json::Map<String, serde_json::Value>> {
        require_retyped(visit)?;
        let validator = self
            .rules
            .for_set("create")
            .compile(&Operators::default())
            .map_err(|error| Error::Internal(error.to_string()))?;
        let verdict = validator.judge(&self.own.before, &self.own.changes(|_, field| field.posted(visit.form())));
        if verdict.errors.is_empty() { Ok(verdict.after) } else { Err(Error::in_fields(verdict.errors)) }
    }

    /// The form with what was typed, and with why it was refused. A password is asked for again.
    #[must_use]
    pub fn again(mut self, visit: &Visit, error: &Error) -> Self {
        if self.tracks_edits() {
            self.keep_edits(visit);
            self.problem = (*error == Error::Stale).then(|| super::CONFLICT.into());
        } else {
            for field in
                self.own.fields.iter_mut().filter(|field| !field.is_password() && field.control != Control::Fixed)
            {
                field.hold(field.posted(visit.form()));
            }
        }
        self.explain(error);
        self.ask_for_passwords_again(visit);
        self
    }

    /// A password never goes back to the browser, and a blank one would be taken for no change.
    fn ask_for_passwords_again(&mut self, visit: &Visit) {
        for field in self.own.fields.iter_mut().filter(|field| field.is_password() && !field.is_required) {
            if visit.posted(&field.name).is_empty() && retyped(visit).all(|name| name != field.name) {
                continue;
            }
            field.is_required = true;
            field.help = Some("To go on without it, reload the page.".into());
            field.error.get_or_insert(TYPE_AGAIN.into());
            self.rules.add(&field.name, Check::not_empty().message(TYPE_AGAIN));
            self.own.hidden.push((RETYPE.into(), field.name.clone()));
        }
    }

    pub(crate) fn retry<P: Page<Model = Self>>(self, heading: Heading, visit: &Visit, error: &Error) -> Result<Reply> {
        Ok(Reply::show::<P>(heading, &self.again(visit, error))?.status(error.status()))
    }

    /// Puts each of the error's messages at its field.
    pub(crate) fn explain(&mut self, error: &Error) {
        let mut problem = error.public_message();
        if let Error::Invalid { fields, .. } = error
            && !fields.is_empty()
        {
            problem = super::NOT_SAVED.into();
            for (name, message) in fields {
                match self.error_at(name) {
                    Some(error) => *error = Some(message.clone()),
                    None => problem = format!("{problem} {name}: {message}."),
                }
            }
        }
        self.problem.get_or_insert(problem);
    }

    /// Where the message for a name such as `title`, `lines`, `lines.0` or `lines.0.quantity` stands.
    fn error_at(&mut self, name: &str) -> Option<&mut Option<String>> {
        if let Some(field) = self.own.fields.iter_mut().find(|field| field.name == name) {
            return Some(&mut field.error);
        }
        let list =
            self.lists.iter_mut().find(|list| name == list.name || super::row_path(name, &list.name).is_some())?;
        let Some((index, field)) = super::row_path(name, &list.name) else { return Some(&mut list.error) };
        let row = list.rows.get_mut(index)?;
        Some(
            row.set
                .fields
                .iter_mut()
                .find(|candidate| candidate.name == field)
                .map_or(&mut row.error, |field| &mut field.error),
        )
    }
}

fn retyped(visit: &Visit) -> impl Iterator<Item = &str> {
    visit.form().iter().filter(|(name, _)| name == RETYPE).map(|(_, field)| field.as_str())
}

pub(super) fn require_retyped(visit: &Visit) -> Result<()> {
    retyped(visit).find(|name| visit.posted(name).is_empty()).map_or(Ok(()), |name| Err(Error::at(name, TYPE_AGAIN)))
}
