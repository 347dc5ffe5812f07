//! Random bytes, for stamps, salts and tokens.

use super::error::{Error, Result};

pub(crate) fn random_bytes<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    let failed =
        |error| Error::Database(sea_orm::DbErr::Custom(format!("no random numbers: {error}")));
    getrandom::fill(&mut bytes).map(|()| bytes).map_err(failed)
}
