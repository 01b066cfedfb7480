//! From people's names for things to Rust's.

use bakehouse_entity::words;

use crate::{Result, refuse};

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum extern false final fn for gen \
                        if impl in let loop macro match mod move mut override priv pub ref return self static struct super trait \
                        true try type typeof unsafe unsized use virtual where while yield";

/// `InvoiceLine` is `invoice_line`, and `type` is `type_`.
pub(crate) fn identifier(name: &str) -> String {
    let plain = deunicode::deunicode(name).replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    let snake = words::split(&plain).join("_").to_lowercase();
    match snake.chars().next() {
        None | Some('0'..='9') => format!("n{snake}"),
        _ if KEYWORDS.split(' ').any(|keyword| keyword == snake) => format!("{snake}_"),
        _ => snake,
    }
}

/// `invoice_line` is `InvoiceLine`.
pub(crate) fn type_name(name: &str) -> String {
    identifier(name)
        .split('_')
        .filter(|word| !word.is_empty())
        .flat_map(|word| [word[..1].to_uppercase(), word[1..].to_owned()])
        .collect()
}

/// As the page layer spells a module in a route.
pub(crate) fn segment(name: &str) -> String {
    identifier(name).trim_matches('_').replace('_', "-")
}

/// A name that someone typed, as an identifier.
pub(crate) fn checked(what: &str, name: &str) -> Result<String> {
    let is_plain = name.starts_with(|letter: char| letter.is_ascii_alphabetic())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || "_- ".contains(letter));
    if is_plain && name.len() <= 60 {
        Ok(identifier(name))
    } else {
        refuse(format!(
            "\"{name}\" will not do as the name of {what}. Start with a letter, and use up to 60 letters, digits, _ and -"
        ))
    }
}
