use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::{Error, Result, refuse};

/// What a generator is about to write.
#[derive(Default)]
pub struct Files {
    planned: Vec<(PathBuf, String, Claim)>,
    /// What is left for the user to do or know.
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Claim {
    /// What was asked for. It replaces a file only by force.
    New,
    /// What that needs. A file that is there is left alone.
    IfMissing,
    /// An index or a manifest, made from what is there.
    Update,
}

pub(crate) fn failure(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error(format!("{}: {cause}", path.display()))
}

impl Files {
    pub(crate) fn add(&mut self, path: PathBuf, text: String, claim: Claim) {
        if self.planned.iter().all(|planned| planned.0 != path) && (claim != Claim::IfMissing || !path.exists()) {
            self.planned.push((path, text, claim));
        }
    }

    /// What a folder will hold: the paths of its files and folders, in order.
    pub(crate) fn within(&self, folder: &Path) -> Vec<PathBuf> {
        let present = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let planned = self
            .planned
            .iter()
            .filter_map(|(path, ..)| Some(folder.join(path.strip_prefix(folder).ok()?.iter().next()?)));
        present.chain(planned).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    /// Gives the files that it changed.
    pub fn write(&self, force: bool) -> Result<Vec<&Path>> {
        let taken: Vec<String> = self
            .planned
            .iter()
            .filter(|(path, _, claim)| *claim == Claim::New && !force && path.exists())
            .map(|(path, ..)| path.display().to_string())
            .collect();
        if !taken.is_empty() {
            return refuse(format!(
                "nothing was written, since it would overwrite {}. To do that, add --force",
                taken.join(", ")
            ));
        }
        let mut changed = Vec::new();
        for (path, text, _) in &self.planned {
            let text = path
                .extension()
                .filter(|extension| *extension == "rs")
                .and_then(|_| formatted(path, text))
                .unwrap_or_else(|| text.clone());
            if std::fs::read_to_string(path).is_ok_and(|present| present == text) {
                continue;
            }
            let folder = path.parent().unwrap_or(Path::new(""));
            std::fs::create_dir_all(folder)
                .and_then(|()| std::fs::write(path, text))
                .map_err(|error| failure(path, error))?;
            changed.push(path.as_path());
        }
        Ok(changed)
    }
}

/// By the user's rustfmt and its settings, when they have one.
fn formatted(path: &Path, code: &str) -> Option<String> {
    let folder = path.ancestors().skip(1).find(|folder| folder.is_dir()).unwrap_or(Path::new("."));
    let mut rustfmt = Command::new("rustfmt");
    rustfmt
        .args(["--edition", "2024"])
        .current_dir(folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut child = rustfmt.spawn().ok()?;
    child.stdin.take()?.write_all(code.as_bytes()).ok()?;
    child
        .wait_with_output()
        .ok()
        .filter(|output| output.status.success())
        .and_then(|output| String::from_utf8(output.stdout).ok())
}
