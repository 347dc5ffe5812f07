//! What to say about a key or a name that is not known.

use super::error::Error;
use super::model::Name;

const MOST_LISTED: usize = 12;

/// Offers the nearest of `known`, or else lists them.
pub(super) fn unknown<'a>(
    what: &str,
    name: &Name,
    known: impl IntoIterator<Item = &'a str>,
) -> Error {
    let known: Vec<_> = known.into_iter().collect();
    let typed = name.text.to_lowercase();
    let distance = |other: &str| strsim::osa_distance(&typed, &other.to_lowercase());
    let nearest = (known.iter().map(|other| (distance(other), other)))
        .min()
        .filter(|(distance, _)| *distance <= typed.chars().count().div_ceil(3));
    let advice = match nearest {
        Some((_, nearest)) => format!("did you mean `{nearest}`?"),
        None if known.is_empty() => "declare it first".to_owned(),
        None => {
            let listed: Vec<_> = known.iter().take(MOST_LISTED).copied().collect();
            let more = if known.len() > MOST_LISTED { ", ..." } else { "" };
            format!("choose from `{}`{more}", listed.join("`, `"))
        }
    };
    name.error(format!("unknown {what} `{name}`; {advice}"))
}
