//! Feeding a dump to the command-line client.

use std::io::{BufWriter, PipeWriter, Write};
use std::path::Path;

use super::adapt::Adapter;
use super::client::Client;
use super::dump_file::{DumpFile, Part};
use super::trial::Trial;
use crate::backup::programs::run;
use crate::backup::{failed, refusal};
use crate::{Error, Result};

pub(super) struct Loader<'a> {
    pub client: Client,
    pub url: &'a str,
    pub file: &'a Path,
    pub adapter: Adapter,
}

impl Loader<'_> {
    /// With a trial, only its stand-ins are made. `failure` leads what the client said, if it fails.
    pub async fn load(&self, mut trial: Option<Trial>, failure: &str) -> Result<()> {
        let dump = DumpFile::open(self.file)?;
        let adapter = self.adapter.clone();
        let mut command = self.client.command(self.url, &["--binary-mode", "--comments"])?;
        let (reader, writer) = std::io::pipe().map_err(failed(self.file))?;
        let feeding = tokio::task::spawn_blocking(move || (feed(dump, adapter, trial.as_mut(), writer), trial));
        let loaded = run(&mut command, reader.into(), failure).await;
        // It holds the pipe open, and the feeder would wait for a client that has gone.
        drop(command);
        let (fed, trial) = feeding.await.map_err(|error| Error::Other(error.to_string()))?;
        match (loaded, trial) {
            (Ok(()), _) => fed,
            (Err(error), Some(trial)) => Err(refusal(trial.with_real_names(&error.to_string()))),
            (Err(error), None) => Err(error),
        }
    }
}

fn feed(mut dump: DumpFile, mut adapter: Adapter, mut trial: Option<&mut Trial>, client: PipeWriter) -> Result<()> {
    let mut client = BufWriter::new(client);
    let cut_off = |error| refusal(format!("the client stopped reading the backup: {error}"));
    let line_count = |sql: &[u8]| sql.iter().filter(|byte| **byte == b'\n').count();
    while let Some(part) = dump.next_part()? {
        let sql = match part {
            Part::Layout(line) => line,
            Part::Statement(statement) => {
                let mut sql = match (adapter.adapt(&statement)?, &mut trial) {
                    (Some(adapted), Some(trial)) => trial.rewrite(&adapted)?.unwrap_or_default(),
                    (Some(adapted), None) => adapted.sql,
                    (None, _) => Vec::new(),
                };
                // So that the line that an error names is the file's.
                sql.extend(b"\n".repeat(line_count(&statement.sql).saturating_sub(line_count(&sql))));
                sql
            }
        };
        client.write_all(&sql).map_err(cut_off)?;
    }
    client.flush().map_err(cut_off)
}
