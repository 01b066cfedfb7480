use leptos::prelude::*;

use crate::{Access, Page};

/// The parameter that asks for an export that can be edited and imported again.
pub(super) const EDITABLE: &str = "_editable";

pub(super) struct Export;

impl Page for Export {
    const ROUTE: &'static str = "/admin/data/{entity}/-/export/{format}";
    const ACCESS: Access = Access::SignedIn;
    type Model = ();

    fn view((): ()) -> AnyView {
        ().into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::export).without_time_limit()
    }
}

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_core::sheets::Format;
    use bakehouse_entity::ListQuery;

    use crate::page::{Download, DownloadContent};
    use crate::pages::data::records;
    use crate::{Error, Reply, Result, Visit};

    /// By way of a temporary file, so that a slow download holds nothing of the database.
    pub async fn export(visit: Visit) -> Result<Reply> {
        let format = Format::named(visit.segment("format"))
            .ok_or_else(|| Error::NotFound("An export is csv, xlsx or json.".into()))?;
        let spool =
            tempfile::tempfile().map_err(|error| Error::Internal(format!("an export cannot be kept: {error}")))?;
        let records = records(&visit)?;
        let mut query = ListQuery::parse(visit.query())?;
        query.named.retain(|(name, _)| name != super::EDITABLE);
        let (file, _) = match visit.queried(super::EDITABLE).as_deref() {
            None | Some("" | "false" | "0") => records.export(&query, format, spool).await?,
            Some("true" | "1") => records.export_editable(&query, format, spool).await?,
            Some(_) => return Err(Error::BadRequest(format!("{} must be true or false.", super::EDITABLE))),
        };
        let name = format!("{}.{}", records.entity().name, format.name());
        Ok(Reply::file(Download {
            name,
            media_type: format.media_type(),
            is_inline: false,
            content: DownloadContent::File(file),
        }))
    }
}
