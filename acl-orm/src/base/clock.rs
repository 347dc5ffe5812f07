//! Times as they are stored: milliseconds since 1970, by the application's clock.

use std::time::{Duration, SystemTime};

pub(crate) fn now() -> i64 {
    millis(SystemTime::now())
}

/// At least 1, since 0 stands for no end.
pub(crate) fn millis(time: SystemTime) -> i64 {
    let since = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    i64::try_from(since.as_millis()).unwrap_or(i64::MAX).clamp(1, LAST)
}

/// The end of the year 9999, past which a time cannot be printed.
const LAST: i64 = 253_402_300_799_999;

pub(crate) fn time(millis: i64) -> Option<SystemTime> {
    (millis > 0)
        .then(|| SystemTime::UNIX_EPOCH + Duration::from_millis(millis.min(LAST).cast_unsigned()))
}

/// ` until …`, or nothing for no end.
pub(crate) fn until(ends_at: i64) -> String {
    time(ends_at)
        .map(|end| format!(" until {}", humantime::format_rfc3339_seconds(end)))
        .unwrap_or_default()
}
