//! From a file's bytes to its text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::error::{Error, Result};

const LARGEST_FILE: usize = 1 << 20;

pub(super) fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LARGEST_FILE as u64 + 1).read_to_end(&mut bytes))
        .map_err(Error::Unreadable)?;
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or_else(|| (unmarked(&bytes), 0));
    let (text, is_damaged) =
        encoding.decode_without_bom_handling(bytes.get(mark..).unwrap_or_default());
    if bytes.len() > LARGEST_FILE {
        let problem = "the file passes the limit of 1 MiB here; split it into several scenarios";
        return Err(Error::at(text.lines().count(), problem));
    }
    // NULs are what UTF-32 and binary files decode to.
    let is_bad = |c| c == '\0' || (is_damaged && c == char::REPLACEMENT_CHARACTER);
    match text.lines().position(|line| line.contains(is_bad)) {
        Some(index) => {
            Err(Error::at(index + 1, "this is not UTF-8 or UTF-16 text; save the file as UTF-8"))
        }
        None => Ok(text.into_owned()),
    }
}

/// TOML begins with an ASCII character, so a zero byte beside it gives UTF-16 away.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ => UTF_8,
    }
}
