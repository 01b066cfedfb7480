//! A child process that cannot outlive its run, nor the scheduler.

use std::process::Stdio;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::process::{Child, Command};

use crate::output::Output;
use crate::task::Fault;

/// Between being asked to stop and being killed.
const LAST_WORDS: Duration = Duration::from_secs(2);
/// Something left in the background may hold the pipes open for ever.
const LAST_OUTPUT: Duration = Duration::from_millis(200);

pub(crate) fn shell(line: &str) -> Command {
    let mut command = Command::new(if cfg!(windows) { "cmd" } else { "sh" });
    command.args([if cfg!(windows) { "/C" } else { "-c" }, line]);
    command
}

/// Starts a new process group for `command`, led by a shell that waits on a pipe from us.
///
/// A line makes it ask the group to stop. The pipe's end makes it kill the group, and that comes even if we are killed.
#[cfg(unix)]
fn keeper(command: &mut Command) -> std::io::Result<Option<Child>> {
    let mut keeper = shell("trap '' TERM; read line && { kill -TERM 0; read line; }; kill -KILL 0");
    let keeper = keeper.process_group(0).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    command.process_group(
        keeper.id().and_then(|id| id.try_into().ok()).ok_or_else(|| std::io::Error::other("its keeper has ended"))?,
    );
    Ok(Some(keeper))
}

#[cfg(not(unix))]
fn keeper(_: &mut Command) -> std::io::Result<Option<Child>> {
    Ok(None)
}

/// Gives nothing more once the pipe has ended, but never finishes.
async fn read(pipe: &mut Option<impl AsyncRead + Unpin>, buffer: &mut [u8]) -> usize {
    let Some(open) = pipe else { return std::future::pending().await };
    let length = open.read(buffer).await.unwrap_or(0);
    pipe.take_if(|_| length == 0);
    length
}

/// Runs until the command ends, or `interrupt` gives a reason to end it.
pub(crate) async fn run(
    mut command: Command,
    output: &mut Output,
    interrupt: impl Future<Output = String>,
) -> Result<(), Fault> {
    let cannot_start = |error: std::io::Error| Fault::Failed(format!("It could not be started: {error}."));
    let mut keeper = keeper(&mut command).map_err(cannot_start)?;
    let mut child = command
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .kill_on_drop(true)
        .spawn()
        .map_err(cannot_start)?;
    let (mut out, mut errors, mut buffers) = (child.stdout.take(), child.stderr.take(), vec![0; 32 * 1024]);
    let (first, second) = buffers.split_at_mut(16 * 1024);
    let (mut interrupt, mut deadline) = (std::pin::pin!(interrupt), std::pin::pin!(tokio::time::sleep(Duration::ZERO)));
    let (mut status, mut reason) = (None, None);
    while status.is_none() || out.is_some() || errors.is_some() {
        tokio::select! {
            biased;
            () = &mut deadline, if status.is_some() || reason.is_some() => break,
            why = &mut interrupt, if status.is_none() && reason.is_none() => {
                reason = Some(why);
                deadline.set(tokio::time::sleep(LAST_WORDS));
                if let Some(pipe) = keeper.as_mut().and_then(|keeper| keeper.stdin.as_mut()) {
                    _ = pipe.write_all(b"\n").await;
                }
            }
            ended = child.wait(), if status.is_none() => {
                status = Some(ended);
                if reason.is_none() {
                    deadline.set(tokio::time::sleep(LAST_OUTPUT));
                }
            }
            length = read(&mut out, first) => output.add(&first[..length]),
            length = read(&mut errors, second) => output.add(&second[..length]),
        }
    }
    if let Some(keeper) = &mut keeper {
        // What a finished command left in the background was meant to stay. Waiting closes the pipe, which ends the rest.
        if reason.is_none() {
            _ = keeper.start_kill();
        }
        _ = keeper.wait().await;
    }
    match (reason, status) {
        (None, Some(Ok(status))) if status.success() => Ok(()),
        (None, Some(Ok(status))) => Err(match status.code() {
            // The shell's own statuses, for what it could not run.
            Some(code @ (126 | 127)) => {
                Fault::Failed(format!("It exited with status {code}: its command is missing, or cannot be run."))
            }
            Some(code) => Fault::Declined(format!("It exited with status {code}.")),
            None => Fault::Failed(format!("It was ended by {status}.")),
        }),
        (reason, _) => Err(Fault::Failed(reason.unwrap_or_else(|| "Its process was lost.".into()))),
    }
}
