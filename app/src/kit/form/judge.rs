//! A live form's state. The inputs are the only store of what was typed, so hydration loses none of it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use leptos::prelude::*;
use web_sys::{HtmlElement, HtmlFormElement};

use super::NOT_SAVED;
use super::model::{Fieldset, Form, Options, Row};
use super::reading::Validators;
use crate::client::{Latest, dom};
use crate::kit::combobox::TYPED;

/// A field is judged when it is left, or when typing in it stops for this long.
const PAUSE: Duration = Duration::from_millis(900);
const PICKER_WAIT: Duration = Duration::from_millis(50);

/// Names a row for as long as the page is open, wherever it is moved.
pub(super) type SetId = u32;
/// The form's own fields.
pub(super) const OWN: SetId = 0;
/// A field of a set. In the form's own it may be a list, and in a row "" is the row itself.
pub(super) type Slot = (SetId, String);
pub(super) type Messages = BTreeMap<Slot, String>;
pub(super) type Rows = Vec<(SetId, Arc<Row>)>;

#[derive(Clone, Copy)]
pub(super) struct Judge {
    pub model: StoredValue<Form>,
    pub options: Options,
    pub validators: StoredValue<Validators>,
    pub is_live: RwSignal<bool>,
    pub is_unsaved: RwSignal<bool>,
    /// Each list's rows, in their present order.
    pub lists: RwSignal<Vec<Rows>>,
    pub next_set: StoredValue<SetId>,
    /// What the rules say of the values now.
    pub broken: RwSignal<Messages>,
    /// What the server said of the post, until that field is edited.
    refusals: RwSignal<Messages>,
    /// What the server said when asked meanwhile.
    pub answers: RwSignal<Messages>,
    judged: RwSignal<BTreeSet<Slot>>,
    pub concealed: RwSignal<BTreeSet<Slot>>,
    pub concealed_by_server: StoredValue<BTreeSet<Slot>>,
    /// The slugs that follow their source.
    pub suggested: RwSignal<BTreeSet<Slot>>,
    /// The sentence above the list of errors, while that is shown.
    pub summary: RwSignal<Option<String>>,
    pub asking: Latest,
    pause: Latest,
    waiting: Latest,
    summary_time: Latest,
}

impl Judge {
    pub fn new(mut model: Form) -> Self {
        let mut ids = OWN + 1..;
        let lists: Vec<Rows> = model
            .lists
            .iter_mut()
            .map(|list| list.rows.drain(..).map(Arc::new).zip(&mut ids).map(|(row, id)| (id, row)).collect())
            .collect();
        let (site, own) = (use_context::<Options>().unwrap_or_default(), model.options);
        let judge = Self {
            options: Options {
                summary: own.summary.or(model.is_native.then_some(false)).or(site.summary),
                summary_timeout: own.summary_timeout.or(site.summary_timeout),
                focus_first_error: own.focus_first_error.or(site.focus_first_error),
            },
            validators: StoredValue::new(Validators::new(&model)),
            summary: RwSignal::new(model.problem.clone()),
            model: StoredValue::new(model),
            lists: RwSignal::new(lists),
            next_set: StoredValue::new(ids.start),
            is_live: RwSignal::default(),
            is_unsaved: RwSignal::default(),
            broken: RwSignal::default(),
            refusals: RwSignal::default(),
            answers: RwSignal::default(),
            judged: RwSignal::default(),
            concealed: RwSignal::default(),
            concealed_by_server: StoredValue::default(),
            suggested: RwSignal::default(),
            asking: Latest::new(),
            pause: Latest::new(),
            waiting: Latest::new(),
            summary_time: Latest::new(),
        };
        untrack(|| judge.start());
        Effect::new(move || untrack(|| judge.come_to_life()));
        judge
    }

    /// What both sides know from the model alone.
    fn start(self) {
        let mut refusals = Messages::new();
        self.each_set(|id, set| {
            refusals
                .extend(set.fields.iter().filter_map(|field| Some(((id, field.name.clone()), field.error.clone()?))));
            self.concealed_by_server.write_value().extend(set.concealed.iter().map(|field| (id, field.clone())));
        });
        refusals.extend(
            self.model
                .read_value()
                .lists
                .iter()
                .filter_map(|list| Some(((OWN, list.name.clone()), list.error.clone()?))),
        );
        refusals.extend(
            self.lists.read().iter().flatten().filter_map(|(id, row)| Some(((*id, String::new()), row.error.clone()?))),
        );
        self.judged.set(refusals.keys().cloned().collect());
        self.refusals.set(refusals);
        self.conceal_as_sent();
    }

    fn come_to_life(self) {
        let typed_early = self.read();
        self.judged.write().extend(typed_early.iter().cloned());
        self.each_set(|id, set| self.follow_blank_slugs(id, set));
        let was_refused = self.model.read_value().problem.is_some();
        if typed_early.iter().any(|slot| self.needs_server(slot)) || (was_refused && !self.suggested.read().is_empty())
        {
            self.ask();
        }
        if !self.refusals.read().is_empty() {
            self.time_summary();
        }
        self.is_live.set(true);
    }

    pub fn id(self) -> String {
        format!("form{}", self.model.read_value().name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_"))
    }

    /// Column names may hold anything, so ids are by position.
    pub fn control_id(self, set: SetId, index: usize) -> String {
        format!("{}-{set}-{index}", self.id())
    }

    pub fn each_set(self, mut visit: impl FnMut(SetId, &Fieldset)) {
        visit(OWN, &self.model.read_value().own);
        self.lists.read_untracked().iter().flatten().for_each(|(id, row)| visit(*id, &row.set));
    }

    pub fn message(self, slot: &Slot) -> Option<String> {
        let found = || {
            self.broken
                .read()
                .get(slot)
                .or(self.answers.read().get(slot))
                .cloned()
                .filter(|_| self.judged.read().contains(slot))
        };
        self.refusals.read().get(slot).cloned().or_else(found)
    }

    /// A field that the server has refused shows, whatever its condition says.
    pub fn is_concealed(self, slot: &Slot) -> bool {
        self.concealed.read().contains(slot) && !self.refusals.read().contains_key(slot)
    }

    pub fn edited(self, slot: Slot) {
        untrack(|| {
            self.refusals.maybe_update(|refusals| {
                let before = refusals.len();
                refusals.retain(|refused, _| refused.0 != slot.0 || (refused.1 != slot.1 && !refused.1.is_empty()));
                refusals.len() < before
            });
            self.answers.maybe_update(|answers| answers.remove(&slot).is_some());
            self.note_slug_edit(&slot);
            self.read();
            if self.needs_server(&slot) {
                self.ask();
            }
        });
        self.pause.run(PAUSE, async {}, move |()| self.left(slot));
    }

    pub fn left(self, slot: Slot) {
        // An error that appeared now would move the button from under the pointer.
        if dom::find("main :is(a, button, label, input):active").is_some() {
            return set_timeout(move || self.left(slot), Duration::from_millis(100));
        }
        // A field is also left when its page is taken away.
        if self.judged.try_update(|judged| judged.insert(slot)).is_some() {
            untrack(|| self.read());
        }
    }

    /// Gives whether a picker is still looking up its text. The form is then submitted again once it has.
    pub fn waits_for_pickers(self) -> bool {
        let selector = format!("#{} [{TYPED}]", self.id());
        let Some(picker) = dom::find_all::<HtmlElement>(&selector).pop() else { return false };
        _ = picker.blur();
        self.waiting.run(PICKER_WAIT, async {}, move |()| {
            let form = dom::find_all::<HtmlFormElement>(&format!("#{}", self.id())).pop();
            _ = form.map(|form| form.request_submit());
        });
        true
    }

    /// Judges every field, and gives whether all pass. If not, it leads the user to the first that does not.
    pub fn accepts_all(self) -> bool {
        untrack(|| self.read());
        let broken = self.broken.get_untracked();
        self.judged.write().extend(broken.keys().cloned());
        if !broken.is_empty() && self.options.summary != Some(false) {
            self.summary.update(|summary| _ = summary.get_or_insert(NOT_SAVED.into()));
            self.time_summary();
        }
        if !broken.is_empty() && self.options.focus_first_error != Some(false) {
            let first = format!("#{} :is([aria-invalid=true], [data-invalid])", self.id());
            // Effects show the errors before any timer fires.
            set_timeout(move || _ = dom::focus(&first), Duration::ZERO);
        }
        if broken.is_empty() {
            // A suggested slug that came during the post would look like typing.
            _ = self.asking.claim();
            _ = self.waiting.claim();
        }
        broken.is_empty()
    }

    fn time_summary(self) {
        if let Some(timeout @ 1..) = self.options.summary_timeout {
            self.summary_time.run(Duration::from_millis(timeout.min(i32::MAX as usize) as u64), async {}, move |()| {
                self.summary.set(None)
            });
        }
    }

    /// Whether the page is to open with the focus on this field: the first that the server refused.
    pub fn takes_focus(self, slot: &Slot) -> bool {
        let (refusals, mut first) = (self.refusals.read_untracked(), None);
        if !refusals.contains_key(slot) || self.options.focus_first_error == Some(false) {
            return false;
        }
        self.each_set(|id, set| {
            first = first.take().or_else(|| {
                set.fields.iter().map(|field| (id, field.name.clone())).find(|slot| refusals.contains_key(slot))
            })
        });
        first.as_ref() == Some(slot)
    }
}
