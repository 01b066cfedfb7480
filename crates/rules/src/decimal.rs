use std::cmp::Ordering;
use std::fmt;

/// The most digits on either side of the point. It is PostgreSQL's largest declared precision, and covers any `f64`.
const MAX_DIGITS: i64 = 1000;

/// An exact decimal number, for comparing, measuring and printing. It does no arithmetic.
///
/// ```
/// use bakehouse_rules::Decimal;
///
/// let price = Decimal::parse("9.50").unwrap();
/// assert!(price < Decimal::parse("1e1").unwrap());
/// assert_eq!(price, Decimal::parse("9.5").unwrap());
/// assert_eq!(price.to_string(), "9.50");
/// ```
#[derive(Clone, Debug)]
pub struct Decimal {
    /// Never set for zero.
    negative: bool,
    /// Without leading or trailing zeros, so empty for zero.
    digits: String,
    /// The value is `0.digits` times ten to this power.
    point: i32,
    /// The number of decimal places as written.
    scale: u32,
}

impl Decimal {
    /// Reads a number with an optional sign, point, exponent and surrounding spaces.
    ///
    /// Gives `None` for anything else, and for more than 1,000 digits on either side of the point.
    pub fn parse(text: &str) -> Option<Decimal> {
        let text = text.trim();
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (mantissa, exponent) = match unsigned.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, i64::from(exponent.parse::<i32>().ok()?)),
            None => (unsigned, 0),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let written = [whole, fraction].concat();
        if written.is_empty() || !written.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }

        let digits = written.trim_start_matches('0');
        let scale = fraction.len() as i64 - exponent;
        let point = if digits.is_empty() { 0 } else { digits.len() as i64 - scale };
        (point <= MAX_DIGITS && scale <= MAX_DIGITS).then(|| Decimal {
            negative: text.starts_with('-') && !digits.is_empty(),
            digits: digits.trim_end_matches('0').to_owned(),
            point: point as i32,
            scale: scale.max(0) as u32,
        })
    }

    /// Plain notation with at least `scale` decimal places. It never rounds: `1.005` at scale 2 stays `1.005`.
    pub fn to_scale(&self, scale: u32) -> String {
        let digit_at = |place: i64| {
            let index = usize::try_from(i64::from(self.point) + place).ok();
            index.and_then(|index| self.digits.as_bytes().get(index)).map_or('0', |&digit| char::from(digit))
        };
        let mut text = String::from(if self.negative { "-" } else { "" });
        text.extend((-i64::from(self.integer_digits().max(1))..0).map(digit_at));
        let places = scale.max(self.fraction_digits());
        if places > 0 {
            text.push('.');
            text.extend((0..i64::from(places)).map(digit_at));
        }
        text
    }

    /// The number of digits before the point, without leading zeros: none for `0.5`.
    pub fn integer_digits(&self) -> u32 {
        self.point.max(0) as u32
    }

    /// The number of digits after the point, without trailing zeros.
    pub fn fraction_digits(&self) -> u32 {
        (self.digits.len() as i32 - self.point).max(0) as u32
    }

    /// The number of digits without leading or trailing zeros: two for both `1200` and `0.012`.
    pub fn significant_digits(&self) -> u32 {
        self.digits.len() as u32
    }

    fn magnitude(&self) -> (bool, i32, &str) {
        (!self.digits.is_empty(), self.point, &self.digits)
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.negative, other.negative) {
            (false, false) => self.magnitude().cmp(&other.magnitude()),
            (true, true) => other.magnitude().cmp(&self.magnitude()),
            (true, false) => Ordering::Less,
            (false, true) => Ordering::Greater,
        }
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal {}

/// Plain notation, with as many decimal places as were written.
impl fmt::Display for Decimal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.to_scale(self.scale))
    }
}
