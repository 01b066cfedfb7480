//! Table and column names as English words.

const ACRONYMS: [&str; 12] = ["id", "url", "uuid", "api", "ip", "sku", "isbn", "vat", "json", "html", "sms", "faq"];
const IRREGULAR: [(&str, &str); 12] = [
    ("person", "people"),
    ("child", "children"),
    ("man", "men"),
    ("woman", "women"),
    ("status", "statuses"),
    ("bus", "buses"),
    ("alias", "aliases"),
    ("analysis", "analyses"),
    ("movie", "movies"),
    ("cookie", "cookies"),
    ("cache", "caches"),
    ("shelf", "shelves"),
];
const UNCOUNTABLE: [&str; 14] = [
    "data",
    "metadata",
    "media",
    "news",
    "series",
    "species",
    "staff",
    "stock",
    "equipment",
    "information",
    "inventory",
    "history",
    "feedback",
    "info",
];

/// Splits a name at underscores, hyphens, spaces and changes of case.
pub fn split(name: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for chunk in name.split(['_', '-', ' ']).filter(|chunk| !chunk.is_empty()) {
        let letters: Vec<(usize, char)> = chunk.char_indices().collect();
        let mut start = 0;
        for (index, pair) in letters.windows(2).enumerate() {
            let ((_, before), (at, letter)) = (pair[0], pair[1]);
            let ends_acronym =
                before.is_uppercase() && letters.get(index + 2).is_some_and(|next| next.1.is_lowercase());
            if letter.is_uppercase() && (before.is_lowercase() || before.is_ascii_digit() || ends_acronym) {
                words.push(&chunk[start..at]);
                start = at;
            }
        }
        words.push(&chunk[start..]);
    }
    words
}

/// `UnitPrice` is "Unit price".
pub fn label(name: &str) -> String {
    sentence(name, |_| {})
}

/// `support_rep_id` is "Support rep".
pub fn reference_label(name: &str) -> String {
    sentence(name, |words| {
        if words.len() > 1 {
            words.pop_if(|last| last == "id");
        }
    })
}

/// `InvoiceLine` is "Invoice lines".
pub fn plural_label(name: &str) -> String {
    sentence(name, |words| change_last(words, plural))
}

/// `invoice_lines` is "Invoice line".
pub fn singular_label(name: &str) -> String {
    sentence(name, |words| change_last(words, singular))
}

/// "Corner Books" is "Corner Book". Unlike a name, a label keeps its own capitals and spacing.
pub fn singular_of_label(label: &str) -> String {
    let (before, last) = label.split_at(label.rfind(' ').map_or(0, |space| space + 1));
    let mut words = [last.to_lowercase()];
    change_last(&mut words, singular);
    let kept = last.chars().zip(words[0].chars()).take_while(|(old, new)| old.to_lowercase().eq([*new])).count();
    before.chars().chain(last.chars().take(kept)).chain(words[0].chars().skip(kept)).collect()
}

/// "1 invoice", or "1,200 invoices".
pub fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{} {}", number(count), if count == 1 { one } else { many })
}

/// The text, or its first `most` characters and an ellipsis.
pub fn shortened(text: &str, most: usize) -> String {
    text.char_indices().nth(most).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// A label for use inside a sentence: "Invoice line" becomes "invoice line", and "API key" stays.
pub fn in_sentence(label: &str) -> String {
    let lower =
        |word: &str| if word.chars().skip(1).any(char::is_uppercase) { word.to_owned() } else { word.to_lowercase() };
    label.split(' ').map(lower).collect::<Vec<_>>().join(" ")
}

/// 15607 is "15,607".
pub fn number(count: u64) -> String {
    let digits = count.to_string();
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// "a", "a and b", or "a, b and c".
pub fn and_list<T: AsRef<str>>(items: &[T]) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

fn sentence(name: &str, change: impl FnOnce(&mut Vec<String>)) -> String {
    let mut words: Vec<String> = split(name).into_iter().map(str::to_lowercase).collect();
    change(&mut words);
    for word in &mut words {
        if let Some(acronym) =
            ACRONYMS.iter().find(|acronym| word.strip_suffix('s').unwrap_or(word) == **acronym || word == *acronym)
        {
            word.replace_range(..acronym.len(), &acronym.to_uppercase());
        }
    }
    let text = words.join(" ");
    let mut letters = text.chars();
    letters.next().map_or_else(|| name.to_owned(), |first| first.to_uppercase().chain(letters).collect())
}

fn change_last(words: &mut [String], change: fn(&str) -> String) {
    // Only plain English words are inflected: "v1" and "客户" stay as they are.
    let inflects = |word: &&mut String| {
        word.len() > 2 && word.bytes().all(|byte| byte.is_ascii_lowercase()) && !UNCOUNTABLE.contains(&word.as_str())
    };
    if let Some(last) = words.last_mut().filter(inflects) {
        *last = change(last);
    }
}

fn plural(word: &str) -> String {
    if let Some((_, many)) = IRREGULAR.iter().find(|(one, _)| *one == word) {
        return (*many).to_owned();
    }
    match word.strip_suffix('y') {
        _ if singular(word) != word || word.ends_with("ed") => word.to_owned(),
        Some(stem) if !stem.ends_with(['a', 'e', 'o', 'u']) => format!("{stem}ies"),
        _ if word.ends_with(['s', 'x']) || word.ends_with("ch") || word.ends_with("sh") => format!("{word}es"),
        _ => format!("{word}s"),
    }
}

fn singular(word: &str) -> String {
    let ends = |endings: &[&str]| endings.iter().any(|ending| word.ends_with(ending));
    if let Some((one, _)) = IRREGULAR.iter().find(|(one, many)| *many == word || *one == word) {
        (*one).to_owned()
    } else if let Some(stem) = word.strip_suffix("ies") {
        format!("{stem}y")
    } else if ends(&["sses", "xes", "ches", "shes"]) {
        word[..word.len() - 2].to_owned()
    } else if ends(&["ss", "us", "is"]) && !["menus", "skus", "apis"].contains(&word) {
        word.to_owned()
    } else {
        word.strip_suffix('s').unwrap_or(word).to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_read_as_words() {
        assert_eq!(label("BillingPostalCode"), "Billing postal code");
        assert_eq!(label("HTMLBody"), "HTML body");
        assert_eq!(label("TrackId"), "Track ID");
        assert_eq!(label("__"), "__");
        assert_eq!(reference_label("support_rep_id"), "Support rep");
        assert_eq!(reference_label("id"), "ID");
        assert_eq!(singular_of_label("Gift Categories"), "Gift Category");
        assert_eq!(in_sentence("API key"), "API key");
        assert_eq!(number(1_234_567), "1,234,567");
        assert_eq!(and_list(&["a", "b", "c"]), "a, b and c");
    }

    #[test]
    fn tables_are_named_in_both_numbers() {
        for (name, one, many) in [
            ("InvoiceLine", "Invoice line", "Invoice lines"),
            ("categories", "Category", "Categories"),
            ("category", "Category", "Categories"),
            ("address", "Address", "Addresses"),
            ("order_statuses", "Order status", "Order statuses"),
            ("people", "Person", "People"),
            ("staff", "Staff", "Staff"),
            ("short_urls", "Short URL", "Short URLs"),
            ("v1", "V1", "V1"),
        ] {
            assert_eq!((singular_label(name).as_str(), plural_label(name).as_str()), (one, many));
        }
    }
}
