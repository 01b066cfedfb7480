use std::fmt;

use crate::url;

/// A record's primary key: the text of each part, in the key's order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key(Vec<String>);

impl Key {
    /// From parts that are not encoded.
    pub fn new(parts: Vec<String>) -> Self {
        Self(parts)
    }

    /// In the key's order.
    pub fn parts(&self) -> &[String] {
        &self.0
    }

    /// The key as one URL path segment: its parts, each percent-encoded, joined by commas.
    ///
    /// Browsers drop the segments "", "." and "..", even when encoded, so such a key gets a trailing comma.
    pub fn to_segment(&self) -> String {
        let mut segment = self.0.iter().map(|part| url::encode_segment(part)).collect::<Vec<_>>().join(",");
        if matches!(segment.as_str(), "" | "." | "..") {
            segment.push(',');
        }
        segment
    }

    /// Reads a still-encoded path segment as a key of `length` parts.
    pub fn from_segment(segment: &str, length: usize) -> Option<Self> {
        let parts: Vec<&str> = match (length, segment) {
            (1, "," | ".," | "..,") => vec![segment.trim_end_matches(',')],
            (1, _) => vec![segment],
            _ => segment.split(',').collect(),
        };
        let parts: Vec<String> = parts.into_iter().map(url::decode_segment).collect::<Option<_>>()?;
        (parts.len() == length).then_some(Self(parts))
    }
}

impl fmt::Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn parts_are_encoded_and_joined_by_commas() {
        assert_eq!(Key::new(vec!["a,b".into(), "c/d e".into()]).to_segment(), "a%2Cb,c%2Fd%20e");
        assert_eq!(Key::from_segment("1,2,3", 2), None);
        assert_eq!(Key::from_segment("%FF", 1), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn any_segment_is_refused_or_names_one_key(segment in "([,.%aé]|%2C|%00|%C3|%A9){0,8}", length in 1..4_usize) {
            if let Some(key) = Key::from_segment(&segment, length) {
                prop_assert_eq!(Key::from_segment(&key.to_segment(), length), Some(key));
            }
        }

        #[test]
        fn every_key_survives_a_url(parts in prop::collection::vec("[-.,%/ aé]{0,3}", 1..4)) {
            let key = Key::new(parts);
            let segment = key.to_segment();
            prop_assert!(!["", ".", "..", "-"].contains(&segment.as_str()) && !segment.contains('/'));
            prop_assert_eq!(Key::from_segment(&segment, key.parts().len()), Some(key));
        }
    }
}
