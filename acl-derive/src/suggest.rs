//! Help for a misspelt word.

/// The known word that was probably meant.
pub(crate) fn nearest<'a>(written: &str, known: &[&'a str]) -> Option<&'a str> {
    let written = written.to_lowercase();
    let limit = if written.len() < 4 { 1 } else { 2 };
    let scored = known.iter().map(|word| (distance(&written, word), *word));
    scored.filter(|(edits, _)| *edits <= limit).min_by_key(|(edits, _)| *edits).map(|best| best.1)
}

/// "`a`, `b` or `c`", with this conjunction.
pub(crate) fn list(words: &[impl AsRef<str>], conjunction: &str) -> String {
    let quoted: Vec<_> = words.iter().map(|word| format!("`{}`", word.as_ref())).collect();
    match quoted.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => quoted.concat(),
    }
}

/// Levenshtein's distance.
fn distance(from: &str, to: &str) -> usize {
    let mut row: Vec<usize> = (1..=to.chars().count()).collect();
    let mut left = row.len();
    for (done, a) in from.chars().enumerate() {
        let mut diagonal = done;
        left = done + 1;
        for (cell, b) in row.iter_mut().zip(to.chars()) {
            left = (diagonal + usize::from(a != b)).min(left + 1).min(*cell + 1);
            diagonal = std::mem::replace(cell, left);
        }
    }
    left
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_edits() {
        for (from, to, edits) in
            [("", "use", 3), ("use", "", 3), ("use", "use", 0), ("kitten", "sitting", 3)]
        {
            assert_eq!(distance(from, to), edits, "{from} to {to}");
        }
    }

    #[test]
    fn suggests_only_what_is_near() {
        let known = ["read", "use", "write"];
        assert_eq!(nearest("wirte", &known), Some("write"));
        assert_eq!(nearest("READ", &known), Some("read"));
        assert_eq!(nearest("create", &known), None);
        assert_eq!(nearest("e", &known), None);
    }
}
