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
    use super::EditMany;
    use crate::pages::data::editing::{Posted, SharedChange};
    use crate::pages::data::selected::Selected;
    use crate::pages::data::{heading, records, way_out};
    use crate::{Action, Error, Reply, Result, Visit};

    pub async fn show(visit: Visit) -> Result<Reply> {
        ask(&visit, &Selected::load(&visit, &records(&visit)?, Action::Edit).await?, None).await
    }

    pub async fn save(visit: Visit) -> Result<Reply> {
        let (records, posted) = (records(&visit)?, Posted(visit.form().to_vec()));
        let (selected, inputs) = (
            Selected::load(&visit, &records, Action::Edit).await?,
            SharedChange::new(&visit, records, &posted).inputs(),
        );
        let saved = if inputs.is_empty() {
            Err(Error::invalid("Tick the fields to change."))
        } else {
            records.write_each(&selected.records, Some(&inputs)).await
        };
        match saved {
            Ok(()) => {
                Ok(Reply::redirect(way_out(&records))
                    .flash(format!("Changed {}. {}", selected.amount, selected.left_out)))
            }
            Err(error) => ask(&visit, &selected, Some(error)).await,
        }
    }

    async fn ask(visit: &Visit, selected: &Selected, refusal: Option<Error>) -> Result<Reply> {
        let (records, posted) = (records(visit)?, Posted(visit.form().to_vec()));
        let mut form = SharedChange::new(visit, records, &posted)
            .form(&format!("Change {}", selected.amount))
            .await?
            .cancel(way_out(&records));
        form.own.hidden.push(selected.pinned());
        form.remark = Some(format!("Tick each field that all of them are to get. {}", selected.left_out));
        refusal.iter().for_each(|refusal| form.explain(refusal));
        let title = heading(format!("Change {}", selected.amount), &records, None);
        Ok(Reply::show::<EditMany>(title, &form)?.status(refusal.map_or(200, |refusal| refusal.status())))
    }
}
