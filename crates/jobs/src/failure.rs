use std::time::Duration;

pub(crate) const MAX_ATTEMPTS: i64 = 10;
const FIRST_WAIT: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_secs(3600);
/// A service's own hint is followed up to this, and it is for this long that being throttled costs no attempt.
pub(crate) const PATIENCE: Duration = Duration::from_secs(86_400);

/// Why something was not done, and whether to try again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub reason: String,
    retry: Retry,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Retry {
    Never,
    BackOff,
    After(Duration),
}

impl Failure {
    /// Trying again would fail the same way.
    pub fn permanent(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), retry: Retry::Never }
    }

    /// It is tried again, after longer and longer waits.
    pub fn temporary(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), retry: Retry::BackOff }
    }

    /// The service has said how long to wait.
    pub fn throttled(reason: impl Into<String>, wait: Duration) -> Self {
        Self { reason: reason.into(), retry: Retry::After(wait.clamp(Duration::from_secs(1), PATIENCE)) }
    }

    /// Whether trying again is of no use.
    pub fn is_permanent(&self) -> bool {
        self.retry == Retry::Never
    }

    /// How long the service asked to be left alone.
    pub fn hint(&self) -> Option<Duration> {
        if let Retry::After(wait) = self.retry { Some(wait) } else { None }
    }

    /// How long to wait after this many attempts. `None` gives up.
    pub(crate) fn wait(&self, attempts: i64) -> Option<Duration> {
        match self.retry {
            _ if attempts >= MAX_ATTEMPTS => None,
            Retry::Never => None,
            Retry::After(wait) => Some(wait),
            Retry::BackOff => {
                Some((FIRST_WAIT * 3_u32.pow(u32::try_from(attempts - 1).unwrap_or(0))).min(LONGEST_WAIT))
            }
        }
    }
}

impl std::fmt::Display for Failure {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.reason)
    }
}

impl std::error::Error for Failure {}

impl From<bakehouse_db::Error> for Failure {
    fn from(error: bakehouse_db::Error) -> Self {
        Self::temporary(error.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_grow_to_an_hour_and_then_stop() {
        let waits: Vec<_> =
            (1..=11).map(|attempts| Failure::temporary("").wait(attempts).map(|wait| wait.as_secs())).collect();
        assert_eq!(waits[..9], [2, 6, 18, 54, 162, 486, 1458, 3600, 3600].map(Some));
        assert_eq!(waits[9..], [None, None]);
        assert_eq!(Failure::permanent("").wait(1), None);
        assert_eq!(Failure::throttled("", Duration::from_secs(7)).wait(1), Some(Duration::from_secs(7)));
        assert_eq!(Failure::throttled("", Duration::MAX).wait(1), Some(PATIENCE));
    }
}
