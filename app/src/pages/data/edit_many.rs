use leptos::prelude::*;

use crate::kit::form::{self, Form};
use crate::{Access, Page};

pub(super) struct EditMany;

impl Page for EditMany {
    const ROUTE: &'static str = "/admin/data/{entity}/-/edit";
    const ACCESS: Access = Access::SignedIn;
    type Model = Form;

    fn view(model: Form) -> AnyView {
        form::form(model)
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::show).post(server::save)
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_entity::words;

    use super::EditMany;
    use crate::kit::Form;
    use crate::pages::data::editing::{Posted, SharedChange};
    use crate::pages::data::selected::Selected;
    use crate::pages::data::{heading, records, way_out};
    use crate::{Action, Error, Reply, Result, Visit};

    /// Posted with the labels of the fields that the user was told would be cleared.
    const AGREED_TO_CLEAR: &str = "bh:clear";

    pub async fn show(visit: Visit) -> Result<Reply> {
        let selected = Selected::load(&visit, &records(&visit)?, Action::Edit).await?;
        page(&visit, &selected, &form(&visit, &selected).await?)
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let records = records(&visit)?;
        let selected = Selected::load(&visit, &records, Action::Edit).await?;
        let posted = Posted(visit.form().to_vec());
        let change = SharedChange::new(&visit, records, &posted);
        let inputs = change.inputs();
        let cleared = words::and_list(&Vec::from_iter(change.cleared().iter().map(|label| format!("“{label}”"))));
        if !cleared.is_empty() && visit.posted(AGREED_TO_CLEAR) != cleared {
            let mut form = form(&visit, &selected).await?;
            form.problem = Some(format!("Nothing is saved yet. This clears {cleared} in {}.", selected.amount));
            form.submit = format!("Clear and change {}", selected.amount);
            form.own.hidden.push((AGREED_TO_CLEAR.into(), cleared));
            return page(&visit, &selected, &form);
        }
        let saving = async {
            if inputs.is_empty() {
                return Err(Error::invalid("Tick the fields to change."));
            }
            if !visit.is_live() {
                change.require_ticks()?;
            }
            records.update_each(&selected.records, &inputs).await
        };
        match saving.await {
            Ok(changed) => {
                let has_conditions =
                    records.entity().rules.conditional_fields().any(|field| posted.get(field).is_some());
                Ok(Reply::redirect(way_out(&records)).flash(outcome(changed, &selected, has_conditions)))
            }
            Err(error) => {
                let mut form = form(&visit, &selected).await?;
                form.explain(&error);
                Ok(page(&visit, &selected, &form)?.status(error.status()))
            }
        }
    }

    /// A field with a condition is not written to a record that does not show it.
    fn outcome(changed: u64, selected: &Selected, has_conditions: bool) -> String {
        let Selected { records, amount, left_out } = selected;
        if changed == records.len() as u64 {
            return format!("Changed {amount}. {left_out}");
        }
        let others = words::number(records.len() as u64 - changed);
        let reason = if has_conditions {
            "had these values already, or had no use for them"
        } else {
            "had these values already"
        };
        format!("Changed {} of {amount}: {others} {reason}. {left_out}", words::number(changed))
    }

    async fn form(visit: &Visit, selected: &Selected) -> Result<Form> {
        let records = records(visit)?;
        let posted = Posted(visit.form().to_vec());
        let form = SharedChange::new(visit, records, &posted).form(&format!("Change {}", selected.amount)).await?;
        let mut form = form.cancel(visit.return_path(&way_out(&records)));
        form.own.hidden.push(selected.pinned());
        form.remark = Some(format!("Tick each field that all of them are to get. {}", selected.left_out));
        Ok(form)
    }

    fn page(visit: &Visit, selected: &Selected, form: &Form) -> Result<Reply> {
        Reply::show::<EditMany>(heading(format!("Change {}", selected.amount), &records(visit)?, None), form)
    }
}
