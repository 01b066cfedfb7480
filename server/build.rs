use std::path::Path;

const CLIENT: bool = cfg!(feature = "client");
const VALIDATOR: bool = cfg!(feature = "validator");

fn main() {
    let is_wanted = |client: &str| if client == "validator" { VALIDATOR } else { CLIENT };
    if let Err(error) = bakehouse_build::embed_only(Path::new("../Leptos.toml"), is_wanted) {
        eprintln!("{error}");
        std::process::exit(1);
    }
}
