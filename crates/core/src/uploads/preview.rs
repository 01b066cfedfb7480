//! An upload's preview, and what is kept of it until the user confirms.

use std::fs::File;
use std::path::Path;

use bakehouse_access::Action;
use bakehouse_db::Connection;
use tempfile::NamedTempFile;

use super::Upload;
use super::store::{self, Part};
use crate::records::Fingerprints;
use crate::{Error, ImportReport, Records, Result};

/// How many rows a preview tries against the rules and the database.
const TRIED_ROWS: u64 = 1000;

/// What a preview leaves beside its report.
pub(super) struct PreviewFiles {
    fingerprints: NamedTempFile,
    changes: NamedTempFile,
}

impl PreviewFiles {
    pub async fn store(&self, transaction: &mut Connection, id: &str) -> Result<()> {
        store::add_file(transaction, id, Part::Fingerprints, self.fingerprints.path()).await?;
        store::add_file(transaction, id, Part::Changes, self.changes.path()).await
    }
}

pub(super) async fn stored_fingerprints(connection: &mut Connection, id: &str) -> Result<Fingerprints> {
    match store::file(connection, id, Part::Fingerprints).await {
        Ok(file) => file.reopen().and_then(Fingerprints::read).map_err(store::no_room),
        // An empty file has no parts.
        Err(Error::NotFound(_)) => Ok(Fingerprints::default()),
        Err(error) => Err(error),
    }
}

#[doc(hidden)]
impl Records<'_> {
    /// Gives the upload a new report, unless its plan has questions open.
    pub(super) async fn rehearse(&self, upload: &mut Upload, path: &Path) -> Result<PreviewFiles> {
        let files = PreviewFiles { fingerprints: store::temporary()?, changes: store::temporary()? };
        upload.report = None;
        upload.was_run = false;
        upload.is_outdated = false;
        upload.preview_id = Some(bakehouse_auth::random_token()?);
        upload.seen_under = Some(self.visibility());
        if self.import_questions(&upload.plan).is_empty() {
            let report = self.write_preview(upload, path, &files).await;
            upload.report = Some(report.map_err(|error| error.public_message()));
        }
        Ok(files)
    }

    async fn write_preview(&self, upload: &Upload, path: &Path, files: &PreviewFiles) -> Result<ImportReport> {
        let log = files.changes.reopen().map_err(store::no_room)?;
        let (report, fingerprints) = self.preview_import(path, &upload.plan, TRIED_ROWS, log).await?;
        fingerprints.write(files.fingerprints.as_file()).map_err(store::no_room)?;
        Ok(report)
    }

    /// A hash of which fields and records the actor may read, here and where this table's foreign keys lead.
    pub(super) fn visibility(&self) -> String {
        let entity = self.entity();
        let targets = entity.relations.iter().filter_map(|relation| self.actor().records(&relation.entity).ok());
        let mut hasher = blake3::Hasher::new();
        for records in [*self].into_iter().chain(targets) {
            let fields = Vec::from_iter(records.entity().fields.iter().map(|field| &field.name));
            let rows = [Action::View, Action::List].map(|action| records.rows(action));
            hasher.update(format!("{fields:?}{rows:?}").as_bytes());
        }
        hasher.finalize().to_hex()[..16].to_owned()
    }

    /// Every change of the last preview, as CSV.
    pub async fn previewed_changes(&self, id: &str) -> Result<File> {
        let upload = self.upload(id).await?;
        if upload.was_run || !matches!(upload.report, Some(Ok(_))) {
            return Err(Error::NotFound("This import has no preview now.".into()));
        }
        let file = store::file(&mut self.state().acquire().await?, &upload.id, Part::Changes).await?;
        file.reopen().map_err(store::no_room)
    }
}
