use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Error, Result};

pub(crate) const TARGET: &str = "wasm32-unknown-unknown";

/// The first `rustc` that has the target: cargo's own, then each on `PATH`.
pub(crate) fn find() -> Result<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let on_path =
        std::env::split_paths(&path).map(|folder| folder.join(format!("rustc{}", std::env::consts::EXE_SUFFIX)));
    std::env::var_os("RUSTC").map(PathBuf::from).into_iter().chain(on_path).find(|rustc| has_target(rustc)).ok_or_else(
        || {
            Error(format!(
                "no rustc here can build WebAssembly. Run `rustup target add {TARGET}`, or bin/setup-wasm. \
             To go without the browser client, build with --no-default-features"
            ))
        },
    )
}

fn has_target(rustc: &Path) -> bool {
    let Ok(output) = Command::new(rustc).args(["--print", "target-libdir", "--target", TARGET]).output() else {
        return false;
    };
    let libraries = std::fs::read_dir(String::from_utf8_lossy(&output.stdout).trim());
    libraries.is_ok_and(|mut libraries| {
        libraries.any(|entry| entry.is_ok_and(|entry| entry.file_name().to_string_lossy().starts_with("libstd-")))
    })
}
