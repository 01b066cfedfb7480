//! Files that come with a request, and that go as its reply.

use std::path::Path;

pub struct UploadedFile {
    /// As the browser says. It is only ever shown.
    pub name: String,
    /// It is removed when this is dropped.
    pub file: Box<dyn AsRef<Path> + Send + Sync>,
}

impl UploadedFile {
    pub(crate) fn path(&self) -> &Path {
        (*self.file).as_ref()
    }
}

pub struct Download {
    pub name: String,
    pub media_type: &'static str,
    /// Whether a browser may show it. Only for a raster image, or for text of our own.
    pub is_inline: bool,
    pub content: DownloadContent,
}

pub enum DownloadContent {
    Bytes(Vec<u8>),
    File(std::fs::File),
}
