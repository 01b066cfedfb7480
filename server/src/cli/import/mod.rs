mod listing;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use bakehouse_core::{Actor, Error, ImportMode, ImportPlan, ImportReport, ImportRun, Records, Result, sheets};
use bakehouse_entity::words;
use clap::Args;
use indicatif::ProgressBar;
use tempfile::NamedTempFile;

use super::{failure, output};

#[derive(Args)]
pub struct Options {
    /// The table
    entity: String,
    /// A CSV, xlsx or JSON file
    file: PathBuf,
    /// Try every row, list what would change, and store nothing
    #[arg(long)]
    dry_run: bool,
    /// Write every change of a dry run to a CSV file
    #[arg(long, value_name = "FILE", requires = "dry_run")]
    changes: Option<PathBuf>,
    /// Add records, update them by key, or do whichever fits each row
    #[arg(long, default_value = "insert", value_parser = ImportMode::NAMED.map(|mode| mode.0))]
    mode: String,
    /// Find each row's record by this unique field, and not by its key. Repeat it for fields that are unique together
    #[arg(long = "match", value_name = "FIELD")]
    match_fields: Vec<String>,
    /// Import the rows whose records have changed since the export, which are otherwise held back
    #[arg(long)]
    overwrite: bool,
    /// Store values that look like a spreadsheet's doing, such as 171 for 0171
    #[arg(long)]
    take_suspicious: bool,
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
    /// What to do with a number that has more decimals than its field
    #[arg(long, value_parser = ["refuse", "round"])]
    extra_decimals: Option<String>,
    /// Read 15% as the number 15, or as the fraction 0.15
    #[arg(long, value_parser = ["refuse", "number", "fraction"])]
    percent: Option<String>,
    /// What to do with mixed currencies, or a currency in a field of whole numbers
    #[arg(long, value_parser = ["refuse", "ignore"])]
    currency: Option<String>,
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
        plan.mode = ImportMode::named(&self.mode).unwrap_or_default();
        if plan.mode == ImportMode::Insert && !self.match_fields.is_empty() {
            return Err(failure("--match finds records to update. Add --mode update or --mode upsert."));
        }
        plan.match_fields.clone_from(&self.match_fields);
        plan.keeps_good = self.keep_good;
        plan.notifies = self.notify;
        plan.overwrites = self.overwrite;
        plan.takes_suspicious = self.take_suspicious;
        let leniencies =
            [("extra-decimals", &self.extra_decimals), ("percent", &self.percent), ("currency", &self.currency)];
        for (option, value) in leniencies {
            plan.leniency.answer(option, value.as_deref().unwrap_or_default());
        }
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
        let output_path = if self.dry_run { self.changes.clone() } else { self.keep_good.then_some(refused_path) };
        let output_file = output_path.map(OutputFile::beside).transpose()?;
        let file = output_file.as_ref().map(OutputFile::open).transpose()?;
        let progress = AtomicU64::new(0);
        let importing = async {
            if self.dry_run {
                records.dry_run_import(&self.file, &plan, &progress, file).await
            } else {
                records
                    .import(&self.file, &plan, ImportRun { rehearse: None, progress: &progress, rejects: file })
                    .await
            }
        };
        let report = tokio::select! {
            report = importing => report?,
            never = show(&progress, plan.survey.rows) => match never {},
        };

        if self.dry_run || report.is_stored {
            eprint!("{}", listing::changes(&report, self.dry_run));
        }
        let has_output = self.dry_run || report.refused + report.held_back > 0;
        let written = output_file.filter(|_| has_output).map(OutputFile::keep).transpose()?;
        let mut problems = listing::problems(&report);
        problems.extend(self.advice(&records, &plan, &report).await?);
        if report.refused > 0 && !self.keep_good {
            let more = if report.is_partial { "at least " } else { "" };
            let count = words::counted(report.refused, "row is", "rows are");
            problems
                .push(format!("{more}{count} refused, so nothing was imported. To store the others, add --keep-good."));
            return Err(Error::Problems(problems));
        }
        for problem in problems {
            output::notes(&[problem.trim_end_matches('.').to_owned()]);
        }
        let lead = if self.dry_run { "A dry run, with nothing stored" } else { "Imported" };
        output::print(&format!("{lead}: {}.\n", report.in_words()));
        if let Some(path) = written {
            let what = match report.held_back {
                _ if self.dry_run => "changes",
                0 => "refused rows",
                _ => "rows that were not imported",
            };
            eprintln!("The {what} are in {}.", path.display());
        }
        Ok(())
    }

    /// The options with which refused rows would pass.
    async fn advice(&self, records: &Records<'_>, plan: &ImportPlan, report: &ImportReport) -> Result<Vec<String>> {
        let mut advice = Vec::new();
        for question in report.remedies.iter().map(|option| sheets::Leniency::question(option)) {
            let flags = question.answers.iter().map(|(value, _)| format!("--{} {value}", question.option));
            let flags = Vec::from_iter(flags).join(" or ");
            advice.push(format!("to accept {}, add {flags}.", words::in_sentence(&question.sentence)));
        }
        if report.refused > 0 && plan.mode == ImportMode::Insert {
            let mut fitted = plan.clone();
            records.fit_import(&self.file, &mut fitted).await?;
            if let Some((mode, _)) =
                ImportMode::NAMED.iter().find(|named| named.1 == fitted.mode && named.1 != plan.mode)
            {
                let matches = String::from_iter(fitted.match_fields.iter().map(|field| format!(" --match {field}")));
                advice.push(format!("the file has records that exist. To update them, add --mode {mode}{matches}."));
            }
        }
        Ok(advice)
    }
}

/// Takes the place of an earlier file only once it is whole.
struct OutputFile {
    path: PathBuf,
    temporary: NamedTempFile,
}

fn unwritable(path: &Path, error: &std::io::Error) -> Error {
    failure(format!("{} cannot be written: {error}.", path.display()))
}

impl OutputFile {
    fn beside(path: PathBuf) -> Result<Self> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let temporary = NamedTempFile::new_in(folder).map_err(|error| unwritable(&path, &error))?;
        Ok(Self { path, temporary })
    }

    fn open(&self) -> Result<std::fs::File> {
        self.temporary.reopen().map_err(|error| unwritable(&self.path, &error))
    }

    fn keep(self) -> Result<PathBuf> {
        self.temporary.persist(&self.path).map_err(|error| unwritable(&self.path, &error.error))?;
        Ok(self.path)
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
