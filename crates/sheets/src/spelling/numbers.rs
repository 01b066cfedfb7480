use bakehouse_rules::Decimal;

const SPACES: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// The sign, the digits with their marks, and the exponent.
fn parts(text: &str) -> Option<(&'static str, &str, &str)> {
    let (sign, rest) = match text.strip_prefix(['-', '−']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (body, exponent) = rest.split_at(rest.find(['e', 'E']).unwrap_or(rest.len()));
    let is_plain =
        body.chars().all(|letter| letter.is_ascii_digit() || ".,".contains(letter) || SPACES.contains(&letter));
    let is_power = exponent.is_empty() || exponent[1..].parse::<i16>().is_ok();
    (is_plain && is_power && body.contains(|letter: char| letter.is_ascii_digit())).then_some((sign, body, exponent))
}

pub(crate) fn is_numeric(text: &str) -> bool {
    parts(text).is_some()
}

/// With a point, and no marks between thousands. Those must be in their right places.
pub(crate) fn plain(text: &str, has_decimal_comma: bool) -> Option<String> {
    let ((sign, body, exponent), (mark, between)) =
        (parts(text)?, if has_decimal_comma { (',', '.') } else { ('.', ',') });
    let (whole, fraction) = body.split_once(mark).unwrap_or((body, ""));
    let groups = Vec::from_iter(whole.split(|letter| letter == between || SPACES.contains(&letter)));
    let is_grouped = match groups[..] {
        // In India the groups before the last have two digits.
        [first, ref middle @ .., last] => {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && last.len() == 3
                && exponent.is_empty()
                && middle.iter().all(|group| (2..=3).contains(&group.len()))
        }
        _ => true,
    };
    let (zero, point) = (if whole.is_empty() { "0" } else { "" }, if fraction.is_empty() { "" } else { "." });
    (is_grouped && fraction.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| format!("{sign}{zero}{}{point}{fraction}{exponent}", groups.concat()))
}

/// `None` for what has no bearing on it, and `Some(None)` for a number that each mark reads differently.
pub(crate) fn says_decimal_comma(text: &str) -> Option<Option<bool>> {
    if !text.contains(['.', ',']) {
        return None;
    }
    match (plain(text, true), plain(text, false)) {
        (None, None) => None,
        (Some(one), Some(other)) => (one != other).then_some(None),
        (with_comma, _) => Some(Some(with_comma.is_some())),
    }
}

/// `12.0` and `1.2e3` are whole. A larger power is how a spreadsheet shows a long number that it has cut short.
pub(crate) fn whole(plain: &str) -> Option<String> {
    let decimal = Decimal::parse(plain).filter(|decimal| decimal.fraction_digits() == 0)?;
    (!plain.contains(['e', 'E']) || decimal.integer_digits() <= 11).then(|| decimal.to_scale(0))
}

/// A plain number with no more than `scale` decimals. A half rounds away from zero, as a spreadsheet shows it.
pub(crate) fn rounded(plain: &str, scale: u32) -> Option<String> {
    let decimal = Decimal::parse(plain)?;
    if decimal.fraction_digits() <= scale {
        return Some(plain.to_owned());
    }
    let exact = decimal.to_scale(0);
    let (sign, exact) = exact.split_at(usize::from(exact.starts_with('-')));
    let (whole, fraction) = exact.split_once('.')?;
    let (kept, dropped) = fraction.split_at(scale as usize);
    let mut digits = format!("0{whole}{kept}").into_bytes();
    if dropped >= "5" {
        let last = digits.iter().rposition(|digit| *digit != b'9')?;
        digits[last] += 1;
        digits[last + 1..].fill(b'0');
    }
    Some(Decimal::parse(&format!("{sign}{}e-{scale}", str::from_utf8(&digits).ok()?))?.to_scale(scale))
}

/// A plain number divided by a hundred.
pub(crate) fn hundredth(plain: &str) -> Option<String> {
    Some(Decimal::parse(&format!("{}e-2", Decimal::parse(plain)?.to_scale(0)))?.to_scale(0))
}
