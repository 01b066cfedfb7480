//! A run's output. Past its limit the start and the end are kept, which is where causes are.

use std::collections::VecDeque;
use std::path::Path;

use tokio::io::AsyncWriteExt;

const HEAD: usize = 16 * 1024;
const TAIL: usize = 48 * 1024;
/// A file that is added to is moved aside, to `NAME.1`, at this size.
const MAX_FILE_BYTES: u64 = 10 * 1024 * 1024;

#[derive(Default)]
pub(crate) struct Output {
    head: Vec<u8>,
    tail: VecDeque<u8>,
    left_out: usize,
}

impl Output {
    pub fn add(&mut self, bytes: &[u8]) {
        let (head, tail) = bytes.split_at(bytes.len().min(HEAD - self.head.len()));
        self.head.extend(head);
        self.tail.extend(tail);
        let excess = self.tail.len().saturating_sub(TAIL);
        self.tail.drain(..excess);
        self.left_out += excess;
    }

    pub fn add_line(&mut self, line: &str) {
        if self.tail.back().or(self.head.last()).is_some_and(|last| *last != b'\n') {
            self.add(b"\n");
        }
        self.add(format!("{}\n", line.trim_end()).as_bytes());
    }

    pub fn text(&self) -> String {
        let gap = if self.left_out > 0 { format!("\n[{} bytes are left out]\n", self.left_out) } else { String::new() };
        let (first, second) = self.tail.as_slices();
        String::from_utf8_lossy(&[&self.head, gap.as_bytes(), first, second].concat()).replace('\0', "\u{fffd}")
    }
}

pub(crate) async fn write(path: &Path, appends: bool, text: &str) -> std::io::Result<()> {
    if appends && tokio::fs::metadata(path).await.is_ok_and(|file| file.len() + text.len() as u64 > MAX_FILE_BYTES) {
        tokio::fs::rename(path, path.with_added_extension("1")).await?;
    }
    let mut file =
        tokio::fs::OpenOptions::new().create(true).write(true).append(appends).truncate(!appends).open(path).await?;
    file.write_all(text.as_bytes()).await?;
    file.flush().await
}
