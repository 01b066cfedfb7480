//! A record's children in its form: as rows, or for a join table as a multi-select.

use std::collections::BTreeSet;

use bakehouse_core::RowChange;
use bakehouse_entity::{Children, FieldDefault, Key, words};
use bakehouse_rules::{Operators, RuleSet, Validator};
use serde_json::Value;

use super::controls::choices_url;
use super::posted::Posted;
use super::record::{Editing, Entries, VERSION};
use crate::kit::form::{Control, Form, FormField, Row, RowList, SHOWN};
use crate::pages::data::paths;
use crate::{Action, Input, Link, Record, Records, Result};

/// A longer list is edited on its own pages.
const MAX_ROWS: usize = 200;
/// A multi-select with no more options than this lists them all.
const MAX_LISTED: usize = 12;
pub(super) const KEY: &str = "bh:key";

const EDITED_AND_REMOVED: &str =
    "Someone else removed this row while you edited it. Remove it too, or it is added again";
const REMOVED_AND_EDITED: &str =
    "Someone else changed this row, which you removed. It is kept unless you remove it again";

/// Posted with the identity and version of each row that the form showed.
pub(super) fn shown_rows_name(list: &str) -> String {
    format!("bh:rows:{list}")
}

/// What stands for a row in the form: its key, or in a multi-select the value that it links to.
pub(super) fn identity(children: &Children, record: &Record) -> String {
    match &children.link {
        Some(link) => record.value(link).and_then(|value| value.text()).unwrap_or_default().into_owned(),
        None => record.key.as_ref().map(Key::to_segment).unwrap_or_default(),
    }
}

pub(super) struct List<'a> {
    parent: Editing<'a>,
    children: &'a Children,
    records: Records<'a>,
    /// `None` when there are too many.
    current: Option<Vec<Record>>,
    /// The key and version of each row that the posted form showed, or for a multi-select each chosen value.
    shown: Vec<(String, String)>,
    posted: &'a Posted,
    is_posted: bool,
}

impl<'a> List<'a> {
    pub async fn load(parent: Editing<'a>, children: &'a Children, posted: &'a Posted) -> Result<Self> {
        let current = match parent.record {
            Some(record) => parent.records.children(record, children, MAX_ROWS).await?,
            None => Some(Vec::new()),
        };
        let shown: Option<Vec<(String, String)>> = posted.json(&shown_rows_name(&children.entity));
        let is_posted = shown.is_some()
            || posted
                .0
                .iter()
                .any(|(name, _)| name.strip_prefix(&children.entity).is_some_and(|rest| rest.starts_with('[')));
        Ok(Self {
            parent,
            children,
            records: parent.records.child(children)?,
            current,
            shown: shown.unwrap_or_default(),
            posted,
            is_posted,
        })
    }

    fn name(&self) -> &'a str {
        &self.children.entity
    }

    fn current(&self) -> &[Record] {
        self.current.as_deref().unwrap_or_default()
    }

    fn identity(&self, record: &Record) -> String {
        identity(self.children, record)
    }

    fn find(&self, identity: &str) -> Option<&Record> {
        self.current().iter().find(|record| self.identity(record) == identity)
    }

    fn editing<'s>(&'s self, record: Option<&'s Record>) -> Editing<'s> {
        Editing { records: self.records, record, list: Some(self.children), zone: self.parent.zone }
    }

    fn has_vanished(&self, row: &Posted) -> bool {
        row.get(KEY).is_some_and(|key| self.find(key).is_none())
    }

    /// The posted rows, without those that someone else has removed and the user left untouched.
    fn posted_rows(&self) -> Vec<Option<Posted>> {
        let mut rows = self.posted.rows(self.name());
        rows.retain(|row| {
            row.as_ref().is_none_or(|row| !self.has_vanished(row) || !self.editing(None).edits(row).is_empty())
        });
        rows
    }

    /// The identities that the post has, in order.
    fn kept(&self) -> Vec<String> {
        let mut kept: Vec<String> = match self.children.link {
            Some(_) => self
                .posted
                .all(&format!("{}[]", self.name()))
                .filter(|value| !value.is_empty())
                .map(str::to_owned)
                .collect(),
            None => self
                .posted
                .rows(self.name())
                .iter()
                .flatten()
                .filter_map(|row| row.get(KEY).map(str::to_owned))
                .collect(),
        };
        let mut seen = BTreeSet::new();
        kept.retain(|identity| seen.insert(identity.clone()));
        kept
    }

    /// The rows that were shown and are not in the post, each with the version that was shown.
    fn removed(&self) -> Vec<(&Record, &String)> {
        let kept = self.kept();
        self.shown
            .iter()
            .filter(|(identity, _)| !kept.contains(identity))
            .filter_map(|(identity, version)| Some((self.find(identity)?, version)))
            .collect()
    }

    fn was_shown(&self, identity: &str) -> bool {
        self.shown.iter().any(|shown| shown.0 == identity)
    }

    fn row_change(&self, row: &Posted) -> RowChange {
        let editing = self.editing(row.get(KEY).and_then(|key| self.find(key)));
        let inputs = editing.inputs(&editing.edits(row));
        match row.get(KEY).and_then(|key| Key::from_segment(key, self.records.entity().key.len())) {
            Some(key) => RowChange::Keep { key, version: row.get(VERSION).map(str::to_owned), inputs },
            None => RowChange::Add(inputs),
        }
    }

    /// What the post changes, if anything.
    pub fn input(&self) -> Option<(String, Input)> {
        let mut changes: Vec<RowChange> = match &self.children.link {
            Some(link) => {
                let added =
                    self.kept().into_iter().filter(|value| !self.was_shown(value) && self.find(value).is_none());
                added.map(|value| RowChange::Add(vec![(link.clone(), Input::Text(value))])).collect()
            }
            None => self.posted_rows().iter().flatten().map(|row| self.row_change(row)).collect(),
        };
        let removals = self.removed().into_iter().filter_map(|(record, version)| {
            Some(RowChange::Remove { key: record.key.clone()?, version: Some(version.clone()) })
        });
        changes.extend(removals);
        let is_in_order =
            self.children.link.is_some() || self.kept().iter().eq(self.shown.iter().map(|shown| &shown.0));
        let is_untouched = is_in_order
            && changes.iter().all(|change| matches!(change, RowChange::Keep { inputs, .. } if inputs.is_empty()));
        (!is_untouched).then(|| (self.name().to_owned(), Input::Rows(changes)))
    }

    /// Whether someone else has changed a row that the post edits or removes.
    pub fn is_stale(&self) -> bool {
        let is_stale = |row: &Posted| {
            let editing = self.editing(row.get(KEY).and_then(|key| self.find(key)));
            row.get(KEY).is_some()
                && (editing.record.is_none() || editing.is_stale(row))
                && !editing.edits(row).is_empty()
        };
        self.removed().iter().any(|(record, version)| record.version != **version)
            || self.posted.rows(self.name()).iter().flatten().any(is_stale)
    }

    /// Adds the list to its parent's form.
    pub async fn add_to(&self, form: &mut Form) -> Result<()> {
        let is_read_only = !self.records.may(Action::Create)
            && self.current().iter().all(|record| !record.may_delete && !record.may_edit);
        let hide_from_rules = |rules: &mut RuleSet| {
            rules.restrict(|owner, name| name != self.name() || RuleSet::split_pattern(owner).is_some())
        };
        if self.current.is_none() || is_read_only {
            hide_from_rules(&mut form.rules);
            form.lists.extend((!is_read_only).then(|| RowList { elsewhere: self.elsewhere(), ..self.bare() }));
            return Ok(());
        }
        let shown: Vec<(String, &String)> =
            self.current().iter().map(|record| (self.identity(record), &record.version)).collect();
        form.own.hidden.push((shown_rows_name(self.name()), serde_json::to_string(&shown).unwrap_or_default()));
        match &self.children.link {
            Some(link) => {
                let values: BTreeSet<String> = shown.into_iter().map(|shown| shown.0).collect();
                form.own.before.insert(self.name().to_owned(), values.into_iter().collect());
                form.own.fields.push(self.multi_select(link).await?);
            }
            None => {
                form.own.before.insert(
                    self.name().to_owned(),
                    self.current().iter().map(|record| Value::Object(self.editing(Some(record)).before())).collect(),
                );
                form.lists.push(self.rows(&form.rules.rows_of(self.name())).await?);
            }
        }
        Ok(())
    }

    fn bare(&self) -> RowList {
        let (entity, children) = (self.records.entity(), self.children);
        RowList {
            name: entity.name.clone(),
            label: children.label.clone(),
            singular: entity.singular.clone(),
            asks_server: children.asks_server,
            ..RowList::default()
        }
    }

    fn elsewhere(&self) -> Option<Link> {
        let related = self.parent.records.related(self.parent.record?);
        let way = related
            .iter()
            .find(|way| way.records.entity().name == self.name() && way.relation.fields == self.children.by)?;
        Some(Link::new(
            format!("Open the list of {}", words::in_sentence(&self.records.entity().label)),
            way.query.href(&paths::list(self.name())),
        ))
    }

    async fn multi_select(&self, link: &str) -> Result<FormField> {
        let relation = self.records.entity().relation_of(link).map(|relation| &relation.name);
        let title = |record: &Record| {
            relation.and_then(|relation| record.references.get(relation)).map(|reference| reference.title.clone())
        };
        let mut options: Vec<(String, String)> = self
            .current()
            .iter()
            .map(|record| (self.identity(record), title(record).unwrap_or_else(|| self.identity(record))))
            .collect();
        let added_meanwhile =
            options.iter().map(|option| option.0.clone()).filter(|value| !self.is_posted || !self.was_shown(value));
        let mut chosen: Vec<String> = self
            .kept()
            .into_iter()
            .filter(|value| !self.was_shown(value) || self.find(value).is_some())
            .chain(added_meanwhile)
            .collect();
        chosen.truncate(2 * MAX_ROWS);

        let can_search = self.records.may(Action::Create) && self.records.has_choices(link);
        let first = if can_search { self.records.choices(link, "").await? } else { Vec::new() };
        let lists_all = first.len() <= MAX_LISTED;
        options.extend(
            first
                .into_iter()
                .filter(|choice| lists_all && self.find(&choice.value).is_none())
                .map(|choice| (choice.value, choice.title)),
        );
        for value in &chosen {
            if options.iter().all(|option| option.0 != *value) {
                options.push((
                    value.clone(),
                    self.records.choice(link, value).await?.map_or_else(|| value.clone(), |choice| choice.title),
                ));
            }
        }
        options.sort_by(|a, b| a.1.cmp(&b.1));
        let help = options.is_empty().then(|| "There are none to choose from yet.".to_owned()).filter(|_| lists_all);
        let search = (!lists_all).then(|| (choices_url(self.name(), link), String::new()));
        let current = BTreeSet::from_iter(self.current().iter().map(|record| self.identity(record)));
        let has_changed = self.is_posted && current != self.shown.iter().map(|shown| shown.0.clone()).collect();
        Ok(FormField {
            note: has_changed.then(|| "Someone else changed this. It shows their changes and yours.".into()),
            chosen,
            search,
            help,
            asks_server: self.children.asks_server,
            ..FormField::new(self.name(), &self.children.label, Control::Many(options))
        })
    }

    async fn rows(&self, rules: &RuleSet) -> Result<RowList> {
        let rules =
            &["create", "update"].map(|set| rules.for_set(set).compile(&Operators::default()).unwrap_or_default());
        let (entity, nothing) = (self.records.entity(), Posted::default());
        let blank = self.row(None, &self.editing(None).initial(|_| None), &nothing, rules).await?;
        let mut rows = Vec::new();
        for posted in self.posted_rows().into_iter().take(2 * MAX_ROWS) {
            rows.push(match posted {
                None => blank.clone(),
                Some(posted) if self.has_vanished(&posted) => self.vanished_row(posted, rules).await?,
                Some(posted) => {
                    let record = posted.get(KEY).and_then(|key| self.find(key));
                    self.row(record, &self.editing(record).edits(&posted), &posted, rules).await?
                }
            });
        }
        let kept = self.kept();
        for (place, record) in
            self.current().iter().enumerate().filter(|(_, record)| !kept.contains(&self.identity(record)))
        {
            let shown = self.shown.iter().find(|shown| shown.0 == self.identity(record));
            if shown.is_some_and(|shown| shown.1 == record.version) {
                continue;
            }
            let row = self.row(Some(record), &Entries::new(), &nothing, rules).await?;
            match shown {
                Some(_) => rows.insert(place.min(rows.len()), Row { error: Some(REMOVED_AND_EDITED.into()), ..row }),
                None => rows.push(Row { note: self.is_posted.then(|| "Someone else added this row.".into()), ..row }),
            }
        }
        let gone = self.posted.rows(self.name()).len() - self.posted_rows().len();
        let note = (gone > 0).then(|| format!("Someone else removed {}.", words::counted(gone as u64, "row", "rows")));
        let is_writable = |name: &String| entity.field(name).is_some_and(|field| !field.read_only);
        Ok(RowList {
            is_ordered: self.children.order.as_ref().is_some_and(is_writable)
                && self.current().iter().all(|record| record.may_edit),
            counts_up: entity
                .key
                .iter()
                .any(|part| entity.field(part).is_some_and(|field| field.default == Some(FieldDefault::Automatic))),
            blank: self.records.may(Action::Create).then_some(blank),
            rows,
            note,
            ..self.bare()
        })
    }

    /// An edited row that someone else has removed, as a new row with the same values.
    async fn vanished_row(&self, mut posted: Posted, rules: &[Validator; 2]) -> Result<Row> {
        let key_fields = &self.records.entity().key;
        // A stored row's key is shown, and so was not posted.
        let key = posted.get(KEY).and_then(|key| Key::from_segment(key, key_fields.len()));
        posted.0.retain(|(name, _)| name != SHOWN);
        posted.0.extend(key.iter().flat_map(|key| key_fields.iter().cloned().zip(key.parts().iter().cloned())));
        let row = self.row(None, &self.editing(None).edits(&posted), &posted, rules).await?;
        Ok(Row { error: Some(EDITED_AND_REMOVED.into()), ..row })
    }

    async fn row(
        &self,
        record: Option<&Record>,
        entries: &Entries,
        posted: &Posted,
        rules: &[Validator; 2],
    ) -> Result<Row> {
        let mut set = self.editing(record).fieldset(entries, posted, &rules[usize::from(record.is_some())]).await?;
        // A row with no control must still be posted.
        set.hidden.push(record.map_or(("bh:new".into(), String::new()), |record| (KEY.into(), self.identity(record))));
        Ok(Row { set, may_remove: record.is_none_or(|record| record.may_delete), note: None, error: None })
    }

    pub fn is_on_another_clock(&self, field: &str) -> Option<bool> {
        self.records.entity().field(field).map(|field| self.editing(None).is_on_another_clock(field))
    }
}
