use std::io::{self, Read};
use std::path::Path;

use flate2::Compression;

use crate::{Result, at};

/// The files to embed, gathered in `OUT_DIR`.
pub(crate) struct Assets<'a> {
    out: &'a Path,
    is_release: bool,
    entries: Vec<String>,
    /// Each name as a script writes it, with its URL in the same quotes.
    links: Vec<(String, String)>,
}

impl<'a> Assets<'a> {
    pub fn new(out: &'a Path, is_release: bool) -> Self {
        Self { out, is_release, entries: Vec::new(), links: Vec::new() }
    }

    pub fn add(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, "bin"));
        let url = format!("/-/assets/{stem}.{}.{extension}", &blake3::hash(bytes).to_hex()[..16]);
        self.links.push((link(name), format!("{url:?}")));
        let level = if self.is_release { Compression::best() } else { Compression::fast() };
        let plain = self.store(name, bytes)?;
        let gzip = self.store(&format!("{name}.gz"), flate2::read::GzEncoder::new(bytes, level))?;
        let brotli = match self.is_release {
            true => format!(
                "Some({})",
                self.store(&format!("{name}.br"), brotli::CompressorReader::new(bytes, 4096, 11, 22))?
            ),
            false => "None".to_owned(),
        };
        self.entries.push(format!("({name:?}, {url:?}, {:?}, {plain}, {gzip}, {brotli}),\n", media_type(extension)));
        Ok(())
    }

    /// Adds static files. In a script, `"./name"` becomes that file's URL, so each is added after those that it names.
    pub fn add_linked(&mut self, mut files: Vec<(String, Vec<u8>)>) -> Result<()> {
        files.sort();
        let names = |(name, bytes): &(String, Vec<u8>), other: &str| {
            name.ends_with(".js") && String::from_utf8_lossy(bytes).contains(&link(other))
        };
        while let Some(ready) = files.iter().position(|file| files.iter().all(|other| !names(file, &other.0))) {
            let (name, mut bytes) = files.remove(ready);
            if name.ends_with(".js") {
                bytes = self
                    .links
                    .iter()
                    .fold(String::from_utf8_lossy(&bytes).into_owned(), |script, (link, url)| script.replace(link, url))
                    .into();
            }
            self.add(&name, &bytes)?;
        }
        files.first().map_or(Ok(()), |(name, _)| {
            Err(at(Path::new(name), "it is among scripts that import each other in a circle"))
        })
    }

    /// Gives the Rust that includes the file.
    fn store(&self, name: &str, mut content: impl Read) -> Result<String> {
        let path = self.out.join(name);
        std::fs::File::create(&path)
            .and_then(|mut file| io::copy(&mut content, &mut file))
            .map_err(|error| at(&path, error))?;
        Ok(format!("include_bytes!({:?})", path.display().to_string()))
    }

    pub fn write_index(self) -> Result<()> {
        self.store("assets.rs", format!("&[\n{}]\n", self.entries.concat()).as_bytes()).map(drop)
    }
}

fn link(name: &str) -> String {
    format!("\"./{name}\"")
}

fn media_type(extension: &str) -> &'static str {
    match extension {
        "css" => "text/css; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "wasm" => "application/wasm",
        "svg" => "image/svg+xml",
        "png" => "image/png",
        "jpg" | "jpeg" => "image/jpeg",
        "woff2" => "font/woff2",
        _ => "application/octet-stream",
    }
}
