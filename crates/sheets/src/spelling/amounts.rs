//! What stands around a number: a currency, a percent sign, or an accountant's way of writing a minus.

const SIGNS: &str = "$€£¥₹₩₽₺₪₫₱₴₦฿";
const NAMES: &str = "US$ CA$ AU$ NZ$ HK$ MX$ R$ C$ A$ S$ zł Kč kr. kr Ft Fr. USD EUR GBP JPY CHF CAD AUD NZD CNY INR \
    BRL MXN SEK NOK DKK PLN CZK HUF RON TRY ZAR SGD HKD KRW ILS AED";

pub(crate) struct Amount<'a> {
    /// With a minus before it, if it is negative.
    pub number: String,
    pub currency: Option<&'a str>,
    pub is_percent: bool,
}

/// The currency at either end of the text, and the rest.
fn split_currency(text: &str) -> Option<(&str, &str)> {
    let signs = SIGNS.split_inclusive(|_| true);
    NAMES.split(' ').chain(signs).find_map(|currency| {
        let rest = text.strip_prefix(currency).or_else(|| text.strip_suffix(currency))?;
        Some((currency, rest.trim()))
    })
}

/// The text without its minus, if it has one of any kind.
fn without_minus(text: &str) -> Option<&str> {
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    bracketed.or_else(|| text.strip_prefix(['-', '−', '–'])).or_else(|| text.strip_suffix('-')).map(str::trim)
}

/// East Asian keyboards type digits and marks in a wide form.
fn narrowed(letter: char) -> char {
    match letter {
        '０'..='９' | '．' | '，' | '－' => char::from_u32(u32::from(letter) - 0xfee0).unwrap_or(letter),
        _ => letter,
    }
}

impl<'a> Amount<'a> {
    /// Whether what is left is a number is for the caller to find.
    pub fn read(text: &'a str) -> Self {
        let is_digit = |letter: char| letter.is_ascii_digit();
        let is_bare = text.starts_with(is_digit) && text.ends_with(is_digit);
        if is_bare || text.len() > 60 || !text.contains(is_digit) {
            return Self { number: text.chars().map(narrowed).collect(), currency: None, is_percent: false };
        }
        // The minus may be outside the currency or inside it. In "5,-" the dash stands for no cents.
        let whole = |text: &'a str| text.strip_suffix(",-").or_else(|| text.strip_suffix(".-")).unwrap_or(text);
        let text = whole(text);
        let outer = without_minus(text);
        let text = outer.unwrap_or(text);
        let (currency, text) = split_currency(text).map_or((None, text), |(name, rest)| (Some(name), whole(rest)));
        let percent = text.strip_suffix('%').filter(|_| currency.is_none());
        let text = percent.unwrap_or(text).trim_end();
        let inner = without_minus(text).filter(|_| outer.is_none());
        let sign = if outer.or(inner).is_some() { "-" } else { "" };
        Self { number: format!("{sign}{}", inner.unwrap_or(text)), currency, is_percent: percent.is_some() }
    }
}
