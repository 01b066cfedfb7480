//! A list whose values are too large to hold at once. Each such record is read again as the client takes the reply.

use std::sync::Arc;

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use bakehouse_core::{Actor, Record, Result};
use bakehouse_entity::{Condition, ListQuery};
use futures_util::{StreamExt, TryStreamExt, stream};

use super::records::Object;
use super::replies::json_text;

const OPENING: &str = r#"{"data":["#;

pub struct List {
    pub actor: Actor,
    pub entity: String,
    pub query: ListQuery,
    pub within: Condition,
}

impl List {
    /// `empty_page` is the reply as it would be with no records. A failure on the way cuts the reply off.
    pub fn stream(self, records: Vec<Record>, empty_page: &str) -> Response {
        let closing = empty_page.strip_prefix(OPENING).unwrap_or(empty_page).to_owned();
        let list = Arc::new(self);
        // The request's own task has ended by the time that these run.
        let readings = records.into_iter().enumerate().map(|(place, record)| {
            let list = list.clone();
            bakehouse_core::with_same_route(async move { list.whole(record, place).await })
        });
        let objects =
            stream::iter(Vec::from_iter(readings)).then(|reading| reading).try_filter_map(async |json| Ok(json));
        let separated = objects.enumerate().flat_map(|(place, object)| {
            stream::iter((place > 0).then(|| Ok(",".to_owned())).into_iter().chain([object]))
        });
        let body = stream::iter([Ok(OPENING.to_owned())]).chain(separated).chain(stream::iter([Ok(closing)]));
        ([(header::CONTENT_TYPE, "application/json")], Body::from_stream(body)).into_response()
    }

    /// `None` for a record that has left the list meanwhile.
    async fn whole(&self, record: Record, place: usize) -> Result<Option<String>> {
        let mut whole = Some(record);
        if let Some(record) = whole.take_if(|record| record.is_shortened()) {
            whole = self.actor.records(&self.entity)?.reread(&self.query, self.within.clone(), &record, place).await?;
        }
        whole.map(|record| json_text(&Object(&record))).transpose()
    }
}
