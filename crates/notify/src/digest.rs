//! Errors from a log, grouped so that a storm of them is one message.

use crate::{Message, text};

const MAX_GROUPS: usize = 10;

#[derive(Default)]
pub struct Digest {
    /// What the group's errors share, the first of them, and how many there are.
    groups: Vec<(String, String, u64)>,
    others: u64,
}

impl Digest {
    /// Errors that differ only in their numbers are one group.
    pub fn add(&mut self, error: &str) {
        let shape: String = error.chars().take(300).filter(|letter| !letter.is_ascii_digit()).collect();
        match self.groups.iter().position(|group| group.0 == shape) {
            Some(index) => self.groups[index].2 += 1,
            None if self.groups.len() < MAX_GROUPS => self.groups.push((shape, text::one_line(error, 4000), 1)),
            None => self.others += 1,
        }
    }

    /// Empties it. Secrets are removed before a line is cut, which could leave half of one.
    pub fn take(&mut self, without_secrets: impl Fn(&str) -> String) -> Option<Message> {
        let Self { groups, others } = std::mem::take(self);
        let lines =
            groups.iter().map(|(_, first, count)| format!("{count} × {}", text::cut(&without_secrets(first), 270)));
        let message =
            lines.chain((others > 0).then(|| format!("{others} × …"))).fold(Message::new().error(), Message::line);
        (!groups.is_empty()).then_some(message)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_storm_is_one_short_message() {
        let mut digest = super::Digest::default();
        (0..5000).for_each(|row| digest.add(&format!("row {row} broke with key-1")));
        ('a'..='z').for_each(|letter| digest.add(&format!("{letter} failed")));
        let lines = digest.take(|line| line.replace("key-1", "*")).unwrap().lines;
        assert_eq!((lines.len(), lines[0].as_str(), lines[10].as_str()), (11, "5000 × row 0 broke with *", "17 × …"));
        assert!(digest.take(str::to_owned).is_none());
    }
}
