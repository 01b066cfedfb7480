//! What a preview found of each row's record, so that the import changes only what the user was shown.

use std::io::{Read, Write};

use crate::records::Record;

/// Row numbers, each with a hash of its record's state.
#[derive(Default)]
pub(crate) struct Fingerprints(Vec<(u32, u32)>);

/// Of a record's values in `fields`, or of there being no record, and of whether its row is held back.
pub(super) fn fingerprint<'a>(record: Option<&Record>, fields: impl Iterator<Item = &'a str>, is_held: bool) -> u32 {
    let key = record.and_then(|record| record.key.as_ref()).map(|key| key.to_segment());
    let values = Vec::from_iter(fields.map(|field| record.and_then(|record| record.text(field))));
    let hash = blake3::hash(serde_json::json!([key, values, is_held]).to_string().as_bytes());
    u32::from_le_bytes(std::array::from_fn(|place| hash.as_bytes()[place]))
}

impl Fingerprints {
    pub(super) fn add(&mut self, row: u64, fingerprint: u32) {
        self.0.extend(u32::try_from(row).ok().map(|row| (row, fingerprint)));
    }

    pub(super) fn of_row(&self, row: u64) -> Option<u32> {
        let place = self.0.binary_search_by_key(&row, |(row, _)| u64::from(*row)).ok()?;
        Some(self.0[place].1)
    }

    pub fn write(&self, mut out: impl Write) -> std::io::Result<()> {
        let bytes = self.0.iter().flat_map(|(row, fingerprint)| [row.to_le_bytes(), fingerprint.to_le_bytes()]);
        out.write_all(Vec::from_iter(bytes).as_flattened())
    }

    pub fn read(mut input: impl Read) -> std::io::Result<Self> {
        let mut bytes = Vec::new();
        input.read_to_end(&mut bytes)?;
        let pairs = bytes.as_chunks::<4>().0.as_chunks::<2>().0.iter();
        let mut rows = Vec::from_iter(pairs.map(|[row, hash]| (u32::from_le_bytes(*row), u32::from_le_bytes(*hash))));
        rows.sort_unstable();
        Ok(Self(rows))
    }
}
