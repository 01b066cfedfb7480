//! Guessing which known name a mistyped one stands for.

use bakehouse_entity::words;

const MAX_NAME_LENGTH: usize = 300;
/// A shorter name is the start of too many others.
const SHORTEST_PART: usize = 3;

/// The known name that `name` is most likely a slip for. `None` when none is close.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = name.chars().take(MAX_NAME_LENGTH).collect();
    let typed = lowercase_words(&name);
    let candidates = known.into_iter().filter_map(|known| {
        let unlikeness = unlikeness(&typed, &lowercase_words(known))?;
        Some(((unlikeness, strsim::damerau_levenshtein(&name, known)), known))
    });
    candidates.min_by_key(|candidate| candidate.0).map(|candidate| candidate.1)
}

/// ` Did you mean "title"?`, to follow a sentence.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(name, known).map(|nearest| format!(" Did you mean \"{nearest}\"?")).unwrap_or_default()
}

fn lowercase_words(name: &str) -> Vec<String> {
    name.split(['.', ':']).flat_map(words::split).map(str::to_lowercase).collect()
}

/// Ranks a slip of the hand before a name that is only a part of the other, and then by the number of edits.
fn unlikeness(typed: &[String], known: &[String]) -> Option<(bool, usize)> {
    let typed_letters = typed.concat();
    let known_letters = known.concat();
    let edits = strsim::damerau_levenshtein(&typed_letters, &known_letters);
    let longest = typed_letters.chars().count().max(known_letters.chars().count());
    let is_slip = edits * 3 <= longest;
    let is_start = typed_letters.len() >= SHORTEST_PART && known_letters.starts_with(&typed_letters);
    let has_its_words = !typed.is_empty() && typed.iter().all(|word| known.contains(word));
    let is_swapped = edits == 1 && typed_letters.chars().rev().eq(known_letters.chars());
    (is_slip || is_swapped || is_start || has_its_words).then_some((!is_slip, edits))
}
