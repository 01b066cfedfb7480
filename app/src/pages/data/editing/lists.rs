//! A record's children in its form: as rows, or for a join table as a multi-select.

use bakehouse_core::RowChange;
use bakehouse_entity::{Children, FieldDefault, Key, words};
use bakehouse_rules::{Operators, RuleSet, Validator};
use serde_json::Value;

use super::controls::choices_url;
use super::posted::Posted;
use super::record::{Editing, Entries, FINGERPRINTS, VERSION};
use crate::kit::form::{Control, Form, FormField, Row, RowList};
use crate::pages::data::paths;
use crate::{Action, Input, Link, Record, Records, Result};

/// A longer list is edited on its own pages.
const MAX_ROWS: usize = 200;
/// A multi-select with no more options than this lists them all.
const MAX_LISTED: usize = 12;
const KEY: &str = "bh:key";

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
        let shown: Option<Vec<(String, String)>> = posted.json(&format!("bh:rows:{}", children.entity));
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

    /// What stands for a row in the form: its key, or in a multi-select the value that it links to.
    fn identity(&self, record: &Record) -> String {
        match &self.children.link {
            Some(link) => record.value(link).and_then(|value| value.text()).unwrap_or_default().into_owned(),
            None => record.key.as_ref().map(Key::to_segment).unwrap_or_default(),
        }
    }

    fn find(&self, identity: &str) -> Option<&Record> {
        self.current().iter().find(|record| self.identity(record) == identity)
    }

    fn editing<'s>(&'s self, record: Option<&'s Record>) -> Editing<'s> {
        Editing { records: self.records, record, list: Some(self.children), zone: self.parent.zone }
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
        let mut seen = std::collections::BTreeSet::new();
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
            None => self.posted.rows(self.name()).iter().flatten().map(|row| self.row_change(row)).collect(),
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
        form.own.hidden.push((format!("bh:rows:{}", self.name()), serde_json::to_string(&shown).unwrap_or_default()));
        match &self.children.link {
            Some(link) => {
                let values: std::collections::BTreeSet<String> = shown.into_iter().map(|shown| shown.0).collect();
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
        Ok(FormField {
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
        for posted in self.posted.rows(self.name()).into_iter().take(2 * MAX_ROWS) {
            let Some(mut posted) = posted else {
                rows.push(blank.clone());
                continue;
            };
            let record = posted.get(KEY).and_then(|key| self.find(key));
            let has_vanished = posted.get(KEY).is_some() && record.is_none();
            posted.0.retain(|(name, _)| !has_vanished || name != FINGERPRINTS);
            let row = self.row(record, &self.editing(record).edits(&posted), &posted, rules).await?;
            rows.push(Row {
                error: has_vanished
                    .then(|| "Someone else removed this row. Remove it too, or it is added again".into()),
                ..row
            });
        }
        let kept = self.kept();
        for record in self
            .current()
            .iter()
            .filter(|record| !self.was_shown(&self.identity(record)) && !kept.contains(&self.identity(record)))
        {
            rows.push(self.row(Some(record), &Entries::new(), &nothing, rules).await?);
        }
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
            ..self.bare()
        })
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
        Ok(Row { set, may_remove: record.is_none_or(|record| record.may_delete), error: None })
    }

    pub fn is_on_another_clock(&self, field: &str) -> Option<bool> {
        self.records.entity().field(field).map(|field| self.editing(None).is_on_another_clock(field))
    }
}
