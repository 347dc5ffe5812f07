//! Field attributes that do not parse.

#[macro_use]
mod common;

refused!(empty: #[secured(role_only)] {
    #[secured]
    pub a: i64,
});

refused!(misspelt_and_so_not_missing: #[secured(dependent)] {
    #[secured(contxt = "Entity")]
    pub a: i64,
});

refused!(words: #[secured(role_only)] {
    #[secured(hidden)]
    pub unknown: i64,
    #[secured(ownable)]
    pub struct_word: i64,
    #[secured(write = "use", write = "read")]
    pub twice: i64,
    #[secured(owner)]
    #[secured(owner)]
    pub twice_apart: PartyId,
    #[secured(inherit = false)]
    pub flag_with_value: bool,
});

refused!(contexts: #[secured(dependent)] {
    #[secured(context)]
    pub no_value: i64,
    #[secured(context = "the folder")]
    pub no_path: i64,
    #[secured(context = "super::words::Model")]
    pub the_model: i64,
});

refused!(levels: #[secured(role_only)] {
    #[secured(write = "wirte")]
    pub typo: i64,
    #[secured(reference = "READ")]
    pub upper_case: i64,
    #[secured(write = "create")]
    pub not_on_a_row: i64,
    #[secured(write = "crate::MODERATE")]
    pub quoted_path: i64,
    #[secured(write = use)]
    pub no_quotes: i64,
    #[secured(write = 3)]
    pub number: i64,
    #[secured(reference)]
    pub no_value: i64,
});

fn main() {}
