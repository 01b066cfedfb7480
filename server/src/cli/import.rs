use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use bakehouse_core::{Actor, Error, ImportMode, ImportPlan, ImportRun, Records, Result, sheets};
use bakehouse_entity::words;
use clap::Args;
use indicatif::ProgressBar;

use super::{failure, output};

#[derive(Args)]
pub struct Options {
    /// The table
    entity: String,
    /// A CSV, xlsx or JSON file
    file: PathBuf,
    /// Try every row, and store nothing
    #[arg(long)]
    dry_run: bool,
    /// Add records, update them by key, or do whichever fits each row
    #[arg(long, default_value = "insert", value_parser = ImportMode::NAMED.map(|mode| mode.0))]
    mode: String,
    /// Store the good rows, and write the others with their reasons to a CSV file
    #[arg(long)]
    keep_good: bool,
    /// That file [default: FILE.refused.csv]
    #[arg(long, value_name = "FILE", requires = "keep_good")]
    refused: Option<PathBuf>,
    /// Say which field a column fills. With no field it is left out. Repeat it for more
    #[arg(long = "map", value_name = "COLUMN=FIELD")]
    mappings: Vec<String>,
    /// Send each row's notifications, even for a large file
    #[arg(long)]
    notify: bool,
    /// How to read a date such as 03/04/2026
    #[arg(long, value_parser = ["day-first", "month-first"])]
    dates: Option<String>,
    /// The mark before the decimals
    #[arg(long, value_parser = ["point", "comma"])]
    decimal: Option<String>,
    /// The first of the hundred years that a two-digit year may be
    #[arg(long, value_name = "YEAR", value_parser = clap::value_parser!(i16).range(1000..=9900))]
    years_from: Option<i16>,
    /// The workbook's sheet
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The row that has the column names
    #[arg(long, value_name = "NUMBER")]
    header_row: Option<u64>,
    /// Such as windows-1251
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

pub fn records<'a>(root: &'a Actor, entity: &str) -> Result<Records<'a>> {
    root.records(entity).map_err(|_| {
        let nearest =
            bakehouse_core::nearest(entity, root.entities().iter().map(|records| records.entity().name.as_str()));
        failure(format!(
            "there is no table \"{entity}\".{}",
            nearest.map(|name| format!(" The nearest is \"{name}\".")).unwrap_or_default()
        ))
    })
}

impl Options {
    async fn plan(&self, records: &Records<'_>) -> Result<ImportPlan> {
        if !self.file.is_file() {
            return Err(failure(format!(
                "{} is not a file. It is read twice, so it cannot be a pipe.",
                self.file.display()
            )));
        }
        let (sheet, encoding) = (self.sheet.clone(), self.encoding.clone());
        let mut options = sheets::Options {
            sheet,
            encoding,
            header_row: self.header_row,
            years_from: self.years_from,
            ..Default::default()
        };
        for (option, value) in [("dates", &self.dates), ("decimal", &self.decimal)] {
            options.answer(option, value.as_deref().unwrap_or_default());
        }
        let mut plan = records.plan_import(&self.file, options).await?;
        (plan.mode, plan.keeps_good, plan.notifies) =
            (ImportMode::named(&self.mode).unwrap_or_default(), self.keep_good, self.notify);
        for mapping in &self.mappings {
            let (column, field) =
                mapping.rsplit_once('=').ok_or_else(|| failure(format!("write --map {mapping} as COLUMN=FIELD.")))?;
            let place =
                plan.survey.columns.iter().position(|known| known.name.to_lowercase() == column.trim().to_lowercase());
            let place = place.ok_or_else(|| failure(format!("the file has no column \"{column}\".")))?;
            plan.mapping.iter_mut().for_each(|guess| _ = guess.take_if(|guess| guess == field));
            plan.mapping[place] = Some(field.to_owned()).filter(|field| !field.is_empty());
        }
        Ok(plan)
    }

    pub async fn run(self, root: &Actor) -> Result<()> {
        let records = records(root, &self.entity)?;
        let plan = self.plan(&records).await?;
        output::notes(&Vec::from_iter(
            records.import_notes(&plan).iter().map(|note| note.trim_end_matches('.').to_owned()),
        ));
        let asked = Vec::from_iter(records.import_questions(&plan).into_iter().map(|question| {
            let flags =
                Vec::from_iter(question.answers.iter().map(|(value, _)| format!("--{} {value}", question.option)));
            format!("{} Add {}.", question.sentence, flags.join(" or "))
        }));
        if !asked.is_empty() {
            return Err(Error::Problems(asked));
        }

        let refused_path = self.refused.clone().unwrap_or_else(|| self.file.with_added_extension("refused.csv"));
        let unwritable =
            |error: std::io::Error| failure(format!("{} cannot be written: {error}.", refused_path.display()));
        let folder = refused_path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let refused = (self.keep_good && !self.dry_run)
            .then(|| tempfile::NamedTempFile::new_in(folder))
            .transpose()
            .map_err(unwritable)?;
        let (progress, rejects) =
            (AtomicU64::new(0), refused.as_ref().map(|file| file.reopen()).transpose().map_err(unwritable)?);
        let run = ImportRun { rehearse: self.dry_run.then_some(u64::MAX), progress: &progress, rejects };
        let report = tokio::select! {
            report = records.import(&self.file, &plan, run) => report?,
            never = show(&progress, plan.survey.rows) => match never {},
        };

        let at_row = |problem: &bakehouse_core::ImportProblem| {
            let column = if problem.column.is_empty() { String::new() } else { format!(", {}", problem.column) };
            format!("row {}{column}: {}", problem.row, problem.message)
        };
        let mut problems = Vec::from_iter(report.problems.iter().map(at_row));
        if report.refused > 0 && !self.keep_good {
            let (more, count) = (
                if report.is_partial { "at least " } else { "" },
                words::counted(report.refused, "row is", "rows are"),
            );
            problems
                .push(format!("{more}{count} refused, so nothing was imported. To store the others, add --keep-good."));
            return Err(Error::Problems(problems));
        }
        output::notes(&Vec::from_iter(problems.iter().map(|problem| problem.trim_end_matches('.').to_owned())));
        output::print(&format!(
            "{}: {}.\n",
            if self.dry_run { "A dry run, with nothing stored" } else { "Imported" },
            report.in_words()
        ));
        if let Some(file) = refused.filter(|_| report.refused > 0) {
            file.persist(&refused_path).map_err(|error| unwritable(error.error))?;
            eprintln!("The refused rows are in {}.", refused_path.display());
        }
        Ok(())
    }
}

/// Only on a terminal. The bar goes when this is dropped.
async fn show(progress: &AtomicU64, rows: u64) -> std::convert::Infallible {
    let bar = ProgressBar::new(rows).with_finish(indicatif::ProgressFinish::AndClear);
    loop {
        tokio::time::sleep(Duration::from_millis(200)).await;
        bar.set_position(progress.load(Ordering::Relaxed));
    }
}
