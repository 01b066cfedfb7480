//! Making text fit a service, and stay text there.

/// Unseen, and enough to stop a mention or a link from being read as one.
const BREAK: char = '\u{200b}';

/// Services count in UTF-16 units or in characters. This is never the fewer.
pub fn length(text: &str) -> usize {
    text.encode_utf16().count()
}

/// Escapes each letter, given the one before it. What is too long ends in an ellipsis, and never inside an escape.
pub fn fitted(text: &str, limit: usize, escape: impl Fn(Option<char>, char) -> String) -> String {
    let (mut result, mut used, mut fits, mut before) = (String::new(), 0, 0, None);
    for letter in text.trim().chars().filter(|letter| !letter.is_control() || ['\n', '\t'].contains(letter)) {
        let piece = escape(before.replace(letter), letter);
        used += length(&piece);
        if used > limit {
            result.truncate(fits);
            result.extend((limit > 0).then_some('…'));
            break;
        }
        result += &piece;
        if used < limit {
            fits = result.len();
        }
    }
    result
}

pub fn cut(text: &str, limit: usize) -> String {
    fitted(text, limit, |_, letter| letter.into())
}

pub fn one_line(text: &str, limit: usize) -> String {
    cut(&text.split_whitespace().collect::<Vec<_>>().join(" "), limit)
}

/// For Slack and for Telegram's HTML. An `@` that starts a word would call someone; one in an address does not.
pub fn entities(before: Option<char>, letter: char) -> String {
    match letter {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '@' if before.is_none_or(|before| !before.is_ascii_alphanumeric()) => format!("@{BREAK}"),
        _ => letter.into(),
    }
}

/// For Rocket.Chat, whose Markdown has an escape for only some of its marks.
pub fn markdown(before: Option<char>, letter: char) -> String {
    let starts_line = before.is_none_or(|before| before == '\n');
    match letter {
        '*' | '_' | '~' | '`' | '#' => format!("\\{letter}"),
        '@' => entities(before, letter),
        '\\' | '<' | ']' | '|' | '$' => format!("{letter}{BREAK}"),
        '>' | '-' | '+' | '=' | ' ' | '\t' | '0'..='9' if starts_line => format!("{BREAK}{letter}"),
        _ => letter.into(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn marks_and_mentions_are_disarmed() {
        assert_eq!(
            fitted("<!channel> & @here ann@example.com", 99, entities),
            "&lt;!channel&gt; &amp; @\u{200b}here ann@example.com"
        );
        assert_eq!(fitted("@all *a* [b](c)\n> d", 99, markdown), "@\u{200b}all \\*a\\* [b]\u{200b}(c)\n\u{200b}> d");
        assert_eq!(
            [cut("abcd", 4), cut("abcde", 4), fitted("a&b", 6, entities), cut("a😀b", 3)],
            ["abcd", "abc…", "a…", "a…"]
        );
        assert_eq!(one_line("Hi\r\nBcc: x\0", 99), "Hi Bcc: x");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn fitted_text_is_within_its_limit_and_has_whole_escapes(text in "[a&<>@ 😀é\n]{0,40}", limit in 0..60_usize) {
            let fitted = fitted(&text, limit, entities);
            prop_assert!(length(&fitted) <= limit);
            prop_assert!(!fitted.replace("&amp;", "").replace("&lt;", "").replace("&gt;", "").contains(['&', '<', '>']));
        }
    }
}
