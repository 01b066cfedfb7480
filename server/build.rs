use std::path::Path;

fn main() {
    let is_wanted =
        |client: &str| if client == "validator" { cfg!(feature = "validator") } else { cfg!(feature = "client") };
    if let Err(error) = bakehouse_build::embed_only(Path::new("../Leptos.toml"), is_wanted) {
        eprintln!("{error}");
        std::process::exit(1);
    }
}
