//! One run: its tests, its hooks and its work. Nothing that they do can stop the scheduler.

use std::time::Instant;

use tokio::process::Command;
use tokio::sync::watch;
use tokio::task::JoinSet;

use crate::output::{self, Output};
use crate::task::{Action, Fault, Moment};
use crate::{Host, Planned, Report, RunStatus, length_in_words, process};

pub(crate) struct Execution<'a, H: Host> {
    pub host: &'a H,
    pub planned: &'a Planned<H::Context>,
    /// Turns true when shutdown can wait no longer.
    pub is_cut_off: watch::Receiver<bool>,
}

pub(crate) struct Outcome {
    pub status: RunStatus,
    pub reason: Option<String>,
    pub output: String,
}

impl<H: Host> Execution<'_, H> {
    /// A run that someone asked for is not put to `when` and `skip`.
    pub async fn run(&self, is_asked_for: bool) -> Outcome {
        let (how, started, mut output) = (&self.planned.task.how, Instant::now(), Output::default());
        let mut report = Report { task: self.planned.name().to_owned(), ..Report::default() };
        match self.work(is_asked_for, &report, &mut output).await {
            Ok(Some(reason)) => {
                return Outcome { status: RunStatus::Skipped, reason: Some(reason.into()), output: output.text() };
            }
            Ok(None) => {}
            Err(Fault::Declined(reason) | Fault::Failed(reason)) => {
                report.failure = Some(reason.replace('\0', " ").chars().take(1000).collect())
            }
        }
        (report.output, report.duration) = (output.text(), started.elapsed());
        let result = if report.failure.is_some() { Moment::OnFailure } else { Moment::OnSuccess };
        for hook in self.hooks(result).chain(self.hooks(Moment::After)) {
            if let Err(Fault::Declined(reason) | Fault::Failed(reason)) = self.perform(hook, &report, &mut output).await
            {
                output.add_line(&format!("A hook failed. {reason}"));
            }
        }
        if let Some((file, appends)) = &how.file
            && let Err(error) =
                output::write(&how.folder.clone().unwrap_or_default().join(file), *appends, &output.text()).await
        {
            report.failure.get_or_insert(format!("Its output could not be written to {}: {error}.", file.display()));
        }
        let status = if report.failure.is_some() { RunStatus::Failed } else { RunStatus::Succeeded };
        Outcome { status, reason: report.failure, output: output.text() }
    }

    fn hooks(&self, moment: Moment) -> impl Iterator<Item = &Action<H::Context>> {
        self.planned.task.how.hooks.iter().filter(move |hook| hook.0 == moment).map(|hook| &hook.1)
    }

    /// Gives why it was skipped, if it was.
    async fn work(
        &self,
        is_asked_for: bool,
        report: &Report,
        output: &mut Output,
    ) -> Result<Option<&'static str>, Fault> {
        for (moment, wanted, reason) in
            [(Moment::When, true, "Its \"when\" did not hold."), (Moment::Skip, false, "Its \"skip\" held.")]
        {
            for test in self.hooks(moment).filter(|_| !is_asked_for) {
                match self.perform(test, report, output).await {
                    Err(fault @ Fault::Failed(_)) => return Err(fault),
                    held if held.is_ok() != wanted => return Ok(Some(reason)),
                    _ => {}
                }
            }
        }
        for action in self.hooks(Moment::Before).chain(&self.planned.task.work) {
            self.perform(action, report, output).await?;
        }
        Ok(None)
    }

    /// Gives the reason to stop, when there comes to be one.
    async fn interrupt(&self) -> String {
        let (limit, mut is_cut_off) = (self.planned.task.how.timeout, self.is_cut_off.clone());
        tokio::select! {
            () = tokio::time::sleep(limit.unwrap_or_default()), if limit.is_some() => {
                format!("It was stopped at its time-out of {}.", length_in_words(limit.unwrap_or_default()))
            }
            _ = is_cut_off.wait_for(|is_cut_off| *is_cut_off) => "It was stopped, because its scheduler was shutting down.".into(),
        }
    }

    async fn perform(&self, action: &Action<H::Context>, report: &Report, output: &mut Output) -> Result<(), Fault> {
        // A task of its own contains a panic, and dropping the set ends it.
        let (how, mut contained) = (&self.planned.task.how, JoinSet::new());
        match action {
            Action::Call(call) => contained.spawn(call(self.host.context(), report.clone())),
            Action::Sql(sql) => {
                let refused = |error| Fault::Failed(format!("Its SQL was not run: {error}."));
                let database = self.host.sql_database().map_err(refused)?.clone();
                let sql = sql.clone();
                let limit = how.timeout;
                contained.spawn(async move {
                    let rows = database
                        .run_script(&sql, limit)
                        .await
                        .map_err(|error| Fault::Failed(format!("Its SQL failed: {error}.")))?;
                    Ok(format!("Rows: {rows}"))
                })
            }
            Action::Shell(line) => {
                let mut command = process::shell(line);
                command
                    .env("BAKEHOUSE_TASK", &report.task)
                    .env("BAKEHOUSE_TASK_FAILURE", report.failure.as_deref().unwrap_or_default());
                if let Some(folder) = how.folder.as_ref().filter(|folder| !folder.as_os_str().is_empty()) {
                    command.current_dir(folder);
                }
                return process::run(command, output, self.interrupt()).await;
            }
            Action::Command(line) => {
                let program = self
                    .host
                    .program()
                    .ok_or_else(|| Fault::Failed("This program has no command line to run it with.".into()))?;
                let mut command = Command::new(program.path);
                command.args(program.arguments).args(shlex::split(line).unwrap_or_default()).envs(program.environment);
                return process::run(command, output, self.interrupt()).await;
            }
        };
        let ended = tokio::select! {
            biased;
            reason = self.interrupt() => return Err(Fault::Failed(reason)),
            ended = contained.join_next() => ended,
        };
        let text = match ended {
            Some(Ok(result)) => result?,
            Some(Err(error)) => return Err(Fault::Failed(panic_reason(error))),
            None => String::new(),
        };
        if !text.is_empty() {
            output.add_line(&text);
        }
        Ok(())
    }
}

fn panic_reason(error: tokio::task::JoinError) -> String {
    let panic = error.try_into_panic().ok();
    let said = panic
        .as_ref()
        .and_then(|panic| panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str)));
    format!("Its code panicked: {}", said.unwrap_or("no message"))
}
