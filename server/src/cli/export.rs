use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use bakehouse_core::sheets::Format;
use bakehouse_core::{Actor, Records, Result};
use bakehouse_entity::{ListQuery, words};
use clap::Args;

use super::{failure, import};

#[derive(Args)]
pub struct Options {
    /// The table or view
    entity: String,
    /// [default: as --output ends, or else csv]
    #[arg(long, value_parser = Format::ALL.map(Format::name))]
    format: Option<String>,
    /// Write to this file, and not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// A list's query string, such as 'filter[status]=draft&sort=title&fields=id,title'
    #[arg(long, default_value = "")]
    query: String,
    /// Add the key, and a column from which an import tells edited cells from stale ones
    #[arg(long)]
    editable: bool,
}

/// Standard output, where a reader that has gone, as `head` does, ends the program quietly.
struct Piped;

impl Write for Piped {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        match std::io::stdout().write(bytes) {
            Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => std::process::exit(0),
            outcome => outcome,
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        std::io::stdout().flush()
    }
}

impl Options {
    async fn write<W>(&self, records: &Records<'_>, query: &ListQuery, format: Format, out: W) -> Result<(W, u64)>
    where
        W: Write + Send + 'static,
    {
        if self.editable {
            records.export_editable(query, format, out).await
        } else {
            records.export(query, format, out).await
        }
    }

    pub async fn run(self, root: &Actor) -> Result<()> {
        let (records, query) =
            (import::records(root, &self.entity)?, ListQuery::parse(self.query.trim_start_matches('?'))?);
        let ending = self.output.as_ref().and_then(|path| path.extension()?.to_str());
        let format = self.format.as_deref().or(ending).and_then(Format::named).unwrap_or(Format::Csv);
        let Some(path) = &self.output else {
            if format == Format::Xlsx && std::io::stdout().is_terminal() {
                return Err(failure("a workbook cannot be shown on a terminal. Add --output FILE."));
            }
            return self.write(&records, &query, format, Piped).await.map(drop);
        };
        // It takes the place of an earlier file only once it is whole.
        let unwritable = |error: std::io::Error| failure(format!("{} cannot be written: {error}.", path.display()));
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let file = tempfile::NamedTempFile::new_in(folder).map_err(unwritable)?;
        let (file, count) = self.write(&records, &query, format, file).await?;
        file.persist(path).map_err(|error| unwritable(error.error))?;
        eprintln!("Wrote {} to {}.", words::counted(count, "record", "records"), path.display());
        Ok(())
    }
}
