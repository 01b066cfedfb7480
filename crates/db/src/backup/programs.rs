//! Running a database's own client programs.

use std::process::Stdio;

use tokio::process::Command;

use super::refusal;
use crate::Result;

pub(super) fn parsed(url: &str) -> Result<url::Url> {
    url::Url::parse(url).map_err(|error| refusal(format!("the database URL cannot be read: {error}")))
}

pub(super) fn decoded(part: &str) -> String {
    percent_encoding::percent_decode_str(part).decode_utf8_lossy().into_owned()
}

/// `failure` leads what the program said, if it fails.
pub(super) async fn run(command: &mut Command, input: Stdio, failure: &str) -> Result<()> {
    let program = command.as_std().get_program().display().to_string();
    let child = command.stdin(input).stdout(Stdio::null()).stderr(Stdio::piped()).kill_on_drop(true).spawn();
    let missing = |error| refusal(format!("{program} cannot be run: {error}. Install the database's client programs"));
    let output = child.map_err(missing)?.wait_with_output().await.map_err(missing)?;
    let messages = String::from_utf8_lossy(&output.stderr);
    // MariaDB's client prints the whole statement, rows and all, before the error.
    let cause = messages.rfind("\nERROR ").map_or(&*messages, |at| &messages[at..]);
    let said = Vec::from_iter(cause.split_whitespace().take(200)).join(" ");
    if output.status.success() { Ok(()) } else { Err(refusal(format!("{failure} ({})", said.trim_end_matches('.')))) }
}
