//! The names that users give to the library's records.

use super::error::{Error, Result};

const LONGEST_NAME: usize = 255;

/// Names compare byte for byte, on every engine.
pub(crate) fn check_name(what: &str, name: &str) -> Result<()> {
    if name.is_empty() || name.chars().count() > LONGEST_NAME || name.contains(char::is_control) {
        return Err(Error::Invalid(format!(
            "the name of a {what} has 1 to {LONGEST_NAME} characters, and no control characters"
        )));
    }
    Ok(())
}
