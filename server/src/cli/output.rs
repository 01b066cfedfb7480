use std::io::{IsTerminal, Write};

use clap::{Args, ValueEnum};
use serde_json::Value;

/// Past this, notes are only counted.
const MAX_NOTES: usize = 50;

#[derive(Args)]
pub struct Listing {
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Table,
    Json,
}

impl Listing {
    /// Prints one word to a line, for a pipe.
    pub fn print_words(&self, words: &[impl AsRef<str>]) {
        let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
        print(&match self.format {
            Format::Json => format!("{:#}\n", Value::from(words)),
            Format::Table => words.into_iter().flat_map(|word| [word, "\n"]).collect(),
        });
    }

    /// Prints each item as its JSON, or as its row of a table.
    pub fn print<const N: usize>(&self, header: [&str; N], items: impl Iterator<Item = (Value, [String; N])>) {
        let (json, mut rows): (Vec<Value>, Vec<[String; N]>) = items.unzip();
        if let Format::Json = self.format {
            return print(&format!("{:#}\n", Value::Array(json)));
        }
        rows.insert(0, header.map(str::to_owned));
        let widths: [usize; N] =
            std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
        for row in &rows {
            let cells: Vec<String> = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
            print(&format!("{}\n", cells.join("  ").trim_end()));
        }
    }
}

/// Writes to standard output. A reader that has gone, as `head` does, is no failure; a full disk is.
pub fn print(text: &str) {
    let mut out = std::io::stdout();
    if let Err(error) = out.write_all(text.as_bytes()).and_then(|()| out.flush())
        && error.kind() != std::io::ErrorKind::BrokenPipe
    {
        eprintln!("error: the output cannot be written: {error}");
        std::process::exit(1);
    }
}

pub fn notes(notes: &[String]) {
    for note in notes.iter().take(MAX_NOTES) {
        let stop = if note.ends_with('?') { "" } else { "." };
        eprintln!("note: {}{stop}", note.replace(char::is_control, " "));
    }
    if notes.len() > MAX_NOTES {
        eprintln!("note: {} more are on the Status page.", notes.len() - MAX_NOTES);
    }
}

/// Says what data is about to be dropped, and goes on only with `--yes` or a yes at the terminal.
pub fn ask_to_drop(losses: &[String], has_agreed: bool) -> bakehouse_core::Result<()> {
    losses.iter().for_each(|loss| eprintln!("This drops {}.", loss.replace(char::is_control, " ")));
    if has_agreed || losses.is_empty() {
        return Ok(());
    }
    if !std::io::stdin().is_terminal() {
        return Err(super::failure("nothing was dropped, since there is no terminal to ask on. To agree, add --yes."));
    }
    eprint!("Go on? [y/N] ");
    let answer = std::io::stdin().lines().next().and_then(Result::ok).unwrap_or_default();
    if ["y", "yes"].contains(&answer.trim().to_lowercase().as_str()) {
        Ok(())
    } else {
        Err(super::failure("nothing was dropped."))
    }
}

/// Milliseconds since 1970, as RFC 3339.
pub fn moment(time: i64) -> String {
    jiff::Timestamp::from_second(time.div_euclid(1000)).unwrap_or_default().to_string()
}
