use std::io::IsTerminal;
use std::path::PathBuf;

use bakehouse_core::{Office, Result, WordList};
use bakehouse_entity::words::counted;
use clap::{Args, Subcommand};

use super::failure;
use super::output::{Listing, print};

#[derive(Subcommand)]
pub enum Command {
    /// List the reserved words
    List {
        /// Only those that hold this text
        #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
        search: String,
        #[command(flatten)]
        output: Output,
    },
    /// List the first segment of each route
    Routes(Output),
    /// Reserve words, given here or on standard input
    Add { words: Vec<String> },
    /// Release words, given here or on standard input
    Remove { words: Vec<String> },
    /// Reserve the words in a file, one to a line
    Import { file: PathBuf },
    /// Make the reserved words exactly those of a file
    Sync {
        /// [default: slugs.file, else ./reserved-slugs.txt if it exists, else the built-in list]
        #[arg(long)]
        file: Option<PathBuf>,
        /// Print the differences, and change nothing
        #[arg(long)]
        dry_run: bool,
    },
}

#[derive(Args)]
pub struct Output {
    /// Print only how many there are
    #[arg(long)]
    count: bool,
    #[command(flatten)]
    listing: Listing,
}

impl Output {
    fn print(&self, words: &[impl AsRef<str>]) {
        if self.count { print(&format!("{}\n", words.len())) } else { self.listing.print_words(words) }
    }
}

fn given(words: &[String]) -> Result<WordList> {
    match words {
        [] if std::io::stdin().is_terminal() => Err(failure("give some words, or pipe them in one to a line.")),
        [] => WordList::read("standard input", std::io::stdin()),
        words => WordList::parse("the arguments,", &words.join("\n")),
    }
}

fn amount(words: &[String]) -> String {
    counted(words.len() as u64, "word", "words")
}

async fn reserve(office: &Office, list: &WordList) -> Result<()> {
    let added = office.reserve_slugs(list).await?;
    eprintln!("Reserved {}. Already reserved: {}.", amount(&added), list.words().len() - added.len());
    Ok(())
}

impl Command {
    pub async fn run(self, office: &Office) -> Result<()> {
        match self {
            Self::List { search, output } => output.print(&office.reserved_slugs(&search).await?),
            Self::Routes(output) => output.print(&office.route_slugs()),
            Self::Add { words } => reserve(office, &given(&words)?).await?,
            Self::Import { file } => reserve(office, &WordList::from_file(&file)?).await?,
            Self::Remove { words } => {
                let list = given(&words)?;
                let removed = office.release_slugs(&list).await?;
                eprintln!("Released {}. Not reserved: {}.", amount(&removed), list.words().len() - removed.len());
            }
            Self::Sync { file, dry_run } => {
                let list =
                    file.map_or_else(|| WordList::of_application(office.config()), |file| WordList::from_file(&file))?;
                let (added, removed) = office.sync_slugs(&list, dry_run).await?;
                added.iter().for_each(|word| print(&format!("+ {word}\n")));
                removed.iter().for_each(|word| print(&format!("- {word}\n")));
                let verbs = if dry_run { ["This would reserve", "release"] } else { ["Reserved", "released"] };
                eprintln!(
                    "{} {} and {} {}, following {}.",
                    verbs[0],
                    amount(&added),
                    verbs[1],
                    amount(&removed),
                    list.name()
                );
            }
        }
        Ok(())
    }
}
