use std::path::Path;

fn main() {
    if let Err(error) = bakehouse_build::embed(Path::new("../Leptos.toml"), cfg!(feature = "client")) {
        eprintln!("{error}");
        std::process::exit(1);
    }
}
