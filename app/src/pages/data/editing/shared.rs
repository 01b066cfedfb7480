//! The form that gives many records the same values. Each field has a tick, and only the ticked ones are written.

use bakehouse_entity::{Field, FieldType};
use bakehouse_rules::{Kind, Operators, RuleSet, var};

use super::posted::Posted;
use super::record::{Editing, Entries};
use crate::kit::form::{Blank, Control, Form, FormField};
use crate::{Error, Input, Records, Result, Visit};

pub struct SharedChange<'a> {
    editing: Editing<'a>,
    posted: &'a Posted,
}

fn tick_name(field: &str) -> String {
    format!("bh:set:{field}")
}

impl<'a> SharedChange<'a> {
    pub fn new(visit: &'a Visit, records: Records<'a>, posted: &'a Posted) -> Self {
        Self { editing: Editing { records, record: None, list: None, zone: &visit.office().config().timezone }, posted }
    }

    fn is_ticked(&self, field: &str) -> bool {
        self.posted.get(&tick_name(field)).is_some()
    }

    /// Those that can be written, and that several records can share.
    fn fields(&self) -> impl Iterator<Item = &'a Field> + use<'a> {
        let entity = self.editing.records.entity();
        let is_own = |field: &Field| {
            entity.is_key(&field.name)
                || field.slug.is_some()
                || entity.unique.iter().any(|unique| *unique == [field.name.as_str()])
        };
        entity.fields.iter().filter(move |field| !field.read_only && field.ty != FieldType::Binary && !is_own(field))
    }

    fn entries(&self) -> Entries {
        self.editing.edits(self.posted).into_iter().filter(|(name, _)| self.is_ticked(name)).collect()
    }

    /// A ticked field that is blank is cleared.
    pub fn inputs(&self) -> Vec<(String, Input)> {
        let mut inputs = self.editing.inputs(&self.entries());
        let blank: Vec<&Field> = self
            .fields()
            .filter(|field| self.is_ticked(&field.name) && inputs.iter().all(|input| input.0 != field.name))
            .collect();
        inputs.extend(blank.into_iter().map(|field| (field.name.clone(), Input::Null)));
        inputs
    }

    /// The labels of the fields that would be left with no value.
    pub fn cleared(&self) -> Vec<String> {
        let is_blank = |input: &Input| *input == Input::Null || *input == Input::Text(String::new());
        let blank = self.inputs().into_iter().filter(|(_, input)| is_blank(input));
        blank.filter_map(|(name, _)| Some(self.editing.records.entity().field(&name)?.label.clone())).collect()
    }

    /// With no script every control is in sight, and one can be filled in with its tick forgotten.
    pub fn require_ticks(&self) -> Result<()> {
        let is_filled = |field: &&Field| self.posted.get(&field.name).is_some_and(|text| !text.is_empty());
        match self.fields().filter(is_filled).find(|field| !self.is_ticked(&field.name)) {
            Some(field) => Err(Error::at(&field.name, "Tick the box to change this field, or empty it")),
            None => Ok(()),
        }
    }

    pub async fn form(&self, submit: &str) -> Result<Form> {
        // A rule that reads another field depends on each record, so it is the server's to run.
        let mut rules = self.editing.records.entity().rules.for_set("update").in_every_set();
        rules.restrict(|owner, name| owner == name && RuleSet::split_pattern(owner).is_none());
        let validator = rules.compile(&Operators::default()).unwrap_or_default();
        let mut entries = self.editing.edits(self.posted);
        let mut form = Form::new(submit, Vec::new());
        for field in self.fields() {
            let (tick, control) = (
                tick_name(&field.name),
                self.editing.control(field, entries.remove(&field.name).unwrap_or_default(), &validator).await?,
            );
            rules.set_kind(&tick, Kind::Boolean);
            rules.show_when(&field.name, var(&tick));
            form.own.fields.push(
                FormField::new(&tick, &format!("Change “{}”", field.label), Control::Checkbox)
                    .value(self.is_ticked(&field.name)),
            );
            form.own.fields.push(FormField {
                help: field.help.clone(),
                blank: Blank::Null,
                asks_server: false,
                ..control
            });
        }
        Ok(form.rules(rules))
    }
}
