//! The form that creates or edits a record with its children.

mod controls;
mod correction;
mod lists;
mod page;
mod posted;
mod record;
mod shared;

use bakehouse_entity::{Attributes, Entity, Field, FieldType};
use bakehouse_rules::{Operators, RuleSet};
use lists::List;
pub use page::answer;
pub use posted::Posted;
pub use record::VERSION;
use record::{Editing, Entries};
pub use shared::SharedChange;

use crate::kit::form::{CHECK, CONFLICT, Fieldset, Form, ROW_ACTION, Row};
use crate::{Error, Heading, Input, Page, Record, Records, Reply, Result, Visit};

const UNMARKED_CONFLICT: &str = "Someone else changed this record while you were editing it, so nothing was saved. \
                                 None of the fields here is affected. Save again to store what you see.";

/// Whether an entity's form has any control. A row that only joins two others has none.
pub fn is_editable(entity: &Entity) -> bool {
    let has_control = |field: &Field| !field.read_only && field.ty != FieldType::Binary && !entity.is_key(&field.name);
    !entity.children.is_empty() || entity.fields.iter().any(has_control)
}

fn has_notes(form: &Form) -> bool {
    let in_set = |set: &Fieldset| set.fields.iter().any(|field| field.note.is_some());
    let in_row = |row: &Row| row.note.is_some() || row.error.is_some() || in_set(&row.set);
    in_set(&form.own) || form.lists.iter().any(|list| list.note.is_some() || list.rows.iter().any(in_row))
}

pub struct RecordForm<'a> {
    own: Editing<'a>,
    lists: Vec<List<'a>>,
    posted: &'a Posted,
    /// What was edited, or what a new record starts with.
    entries: Entries,
    heading: Heading,
    cancel: String,
    /// Where it posts to, when that is not its own page.
    action: Option<String>,
}

impl<'a> RecordForm<'a> {
    /// With no `record` it is for a new one. `posted` is empty when the form is first shown.
    pub async fn load(
        visit: &'a Visit,
        posted: &'a Posted,
        records: Records<'a>,
        record: Option<&'a Record>,
        heading: Heading,
        cancel: String,
    ) -> Result<Self> {
        let own = Editing { records, record, list: None, zone: &visit.office().config().timezone };
        let mut lists = Vec::new();
        for children in &records.entity().children {
            lists.push(List::load(own, children, posted).await?);
        }
        let entries = if posted.0.is_empty() { own.initial(|field| visit.queried(field)) } else { own.edits(posted) };
        Ok(Self { own, lists, posted, entries, heading, cancel: visit.return_path(&cancel), action: None })
    }

    /// Only what the post changes.
    pub fn inputs(&self) -> Vec<(String, Input)> {
        self.own.inputs(&self.entries).into_iter().chain(self.lists.iter().filter_map(List::input)).collect()
    }

    /// The answer to a post that is no save: a question from the live client, or a row's button.
    pub async fn aside<P: Page<Model = Form>>(&self) -> Result<Option<Reply>> {
        if self.posted.get(CHECK).is_some() {
            return Reply::json(
                &self.own.records.check(self.own.record.and_then(|record| record.key.as_ref()), &self.inputs()).await?,
            )
            .map(Some);
        }
        if self.posted.get(ROW_ACTION).is_none() {
            return Ok(None);
        }
        self.show::<P>(None).await.map(Some)
    }

    /// Shows the form, with what was typed and why it was refused.
    pub async fn show<P: Page<Model = Form>>(&self, refusal: Option<Error>) -> Result<Reply> {
        let mut form = self.form().await?;
        // The form takes the versions that were read here. If those are not the posted ones, the user must be told.
        let is_stale = self.own.is_stale(self.posted) || self.lists.iter().any(List::is_stale);
        let refusal = if is_stale { Some(Error::Stale) } else { refusal };
        if refusal == Some(Error::Stale) {
            form.problem = Some(if has_notes(&form) { CONFLICT } else { UNMARKED_CONFLICT }.into());
        }
        refusal.iter().for_each(|refusal| form.explain(refusal));
        Ok(Reply::show::<P>(self.heading.clone(), &form)?.status(refusal.map_or(200, |refusal| refusal.status())))
    }

    async fn form(&self) -> Result<Form> {
        let (entity, is_new) = (self.own.records.entity(), self.own.record.is_none());
        let mut form = Form::new(if is_new { "Create" } else { "Save" }, Vec::new())
            .cancel(&self.cancel)
            .rules(entity.rules.clone());
        let rules = form
            .rules
            .for_set(if is_new { "create" } else { "update" })
            .compile(&Operators::default())
            .unwrap_or_default();
        form.own = self.own.fieldset(&self.entries, self.posted, &rules).await?;
        for list in &self.lists {
            list.add_to(&mut form).await?;
        }
        if !is_new && !is_editable(entity) {
            form.submit.clear();
            form.remark = Some("Nothing in this record can be edited.".into());
        }
        if let Some(action) = &self.action {
            form.attributes = Attributes::new().with("action", action.as_str());
        }
        form.is_wide = form.own.fields.len() > 4 || !form.lists.is_empty();

        let is_on_another_clock = |owner: &str, name: &str| {
            let list = RuleSet::split_pattern(owner)
                .and_then(|(list, _)| entity.children.iter().position(|children| children.entity == list));
            let in_row = list.and_then(|list| self.lists[list].is_on_another_clock(name));
            in_row.unwrap_or_else(|| entity.field(name).is_some_and(|field| self.own.is_on_another_clock(field)))
        };
        let weakened = form.rules.restrict(|owner, name| !is_on_another_clock(owner, name));
        form.own.fields.iter_mut().for_each(|field| field.asks_server |= weakened.contains(&field.name));
        form.lists.iter_mut().for_each(|list| {
            list.asks_server |=
                weakened.iter().any(|name| RuleSet::split_pattern(name).is_some_and(|split| split.0 == list.name))
        });
        if form.own.fields.iter().any(|field| field.asks_server) {
            let key = self.own.record.and_then(|record| record.key.as_ref());
            let hidden = self
                .own
                .records
                .check(key, &self.own.inputs(&self.entries))
                .await
                .map(|checked| checked.hidden)
                .unwrap_or_default();
            form.own.concealed =
                hidden.into_iter().filter(|name| form.rules.conditional_fields().all(|known| known != name)).collect();
        }
        Ok(form)
    }
}
