use std::path::Path;
use std::process::Command;

use wasm_bindgen_cli_support::Bindgen;

use crate::compiler::{self, TARGET};
use crate::settings::Client;
use crate::{Error, Result, at, variable, watch};

/// Compiles a client, and gives its script and its wasm.
pub(crate) fn build(root: &Path, out: &Path, client: &Client, profile: &str) -> Result<(String, Vec<u8>)> {
    // A folder of its own, as cargo has locked the server's, and always the same one, so that check, test and build share it.
    let target = out.ancestors().find(|folder| is_target_folder(folder)).unwrap_or(out).join("client");
    let mut cargo = Command::new(variable("CARGO")?);
    cargo.current_dir(root).args(["build", "--package", &client.package, "--target", TARGET, "--profile", profile]);
    cargo
        .arg("--features")
        .arg(client.features.join(","))
        .arg("--target-dir")
        .arg(&target)
        .env("RUSTC", compiler::find()?);
    // Trimming goes by the functions' names, which are removed afterwards.
    cargo.arg("--config").arg(format!("profile.{profile}.strip=false"));
    // These are meant for the server's build. The wrapper is clippy.
    for name in ["CARGO_ENCODED_RUSTFLAGS", "RUSTFLAGS", "RUSTC_WORKSPACE_WRAPPER"] {
        cargo.env_remove(name);
    }
    if !cargo.status().map_err(|error| Error(format!("cargo cannot be started: {error}")))?.success() {
        return Err(Error(format!("{} did not compile. Its errors are above", client.package)));
    }

    let wasm = target.join(TARGET).join(profile).join(client.package.replace('-', "_")).with_extension("wasm");
    watch_sources(&wasm.with_extension("d"), &target)?;
    for manifest in ["Cargo.toml", "Cargo.lock"] {
        watch(&root.join(manifest));
    }
    // As a library, so that no command-line tool must match the version in the lock file.
    let mut bindgen = Bindgen::new();
    bindgen
        .input_path(&wasm)
        .out_name(&client.output_name)
        .typescript(false)
        .omit_default_module_path(true)
        .remove_name_section(true);
    let mut output = bindgen.web(true).and_then(Bindgen::generate_output).map_err(|error| at(&wasm, error))?;
    if output.snippets().values().any(|snippets| !snippets.is_empty()) || !output.local_modules().is_empty() {
        return Err(Error(format!("{} has JavaScript snippets, which cannot be embedded", client.package)));
    }
    trim(output.wasm_mut());
    Ok((output.js().to_owned(), output.wasm_mut().emit_wasm()))
}

/// Leptos keeps a second, asynchronous way to hydrate each `AnyView`, for lazy routes. Our entry point never takes it,
/// but it is behind a function pointer, so the linker cannot know.
fn trim(module: &mut walrus::Module) {
    const UNUSED: &str = "<T as tachys::view::any_view::IntoAny>::into_any::hydrate_async";
    for function in
        module.funcs.iter_mut().filter(|found| found.name.as_ref().is_some_and(|name| name.starts_with(UNUSED)))
    {
        if let walrus::FunctionKind::Local(local) = &mut function.kind {
            let mut body = local.builder_mut().func_body();
            body.instrs_mut().clear();
            body.unreachable();
        }
    }
    walrus::passes::gc::run(module);
}

/// Cargo writes the first when it makes the folder, and the second only as a build ends.
fn is_target_folder(folder: &Path) -> bool {
    ["CACHEDIR.TAG", ".rustc_info.json"].iter().any(|mark| folder.join(mark).exists())
}

/// Reads cargo's list of the sources, which is a rule in the form of a makefile.
fn watch_sources(rule: &Path, target: &Path) -> Result<()> {
    let text = std::fs::read_to_string(rule).map_err(|error| at(rule, error))?.replace("\\ ", "\0");
    let sources = text.split_whitespace().skip(1).map(|source| source.replace('\0', " "));
    sources.filter(|source| !Path::new(source).starts_with(target)).for_each(|source| watch(Path::new(&source)));
    Ok(())
}
