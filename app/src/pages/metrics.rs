use crate::page::{Download, DownloadContent};
use crate::{Access, Handlers, Pages, Reply, Result, Visit, resource};

pub(super) fn add_route(pages: &mut Pages) {
    pages.route("/-/metrics", Access::SignedIn, Handlers::default().get(view));
}

#[resource(group = "metrics", label = "Read the metrics")]
async fn view(visit: Visit) -> Result<Reply> {
    Ok(Reply::file(Download {
        name: "metrics.txt".into(),
        media_type: "application/openmetrics-text; version=1.0.0; charset=utf-8",
        is_inline: true,
        content: DownloadContent::Bytes(visit.office().metrics().await?.into()),
    }))
}
