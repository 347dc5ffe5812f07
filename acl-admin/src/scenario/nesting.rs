//! Ordering things that nest, and finding loops among them.

use std::collections::{BTreeMap, BTreeSet};

use super::error::Result;
use super::model::{Name, Named};

const MOST_SHOWN: usize = 10;

/// The entries, each after those that it `links` to. A link to no entry is passed over.
pub(super) fn order<'a, T, L: Iterator<Item = &'a Name>>(
    entries: &'a Named<T>,
    link_word: &str,
    links: impl Fn(&'a T) -> L,
) -> Result<Vec<(&'a Name, &'a T)>> {
    let (mut ordered, mut done) = (Vec::new(), BTreeSet::new());
    for (start, entry) in entries {
        // A stack of our own, since the file decides how deep this goes.
        let mut path = vec![(start, entry, links(entry))];
        let mut depths = BTreeMap::from([(start, 0)]);
        while let Some((name, entry, rest)) = path.last_mut() {
            let Some(link) = rest.find(|link| !done.contains(link)) else {
                if done.insert(*name) {
                    ordered.push((*name, *entry));
                }
                path.pop();
                continue;
            };
            if let Some(depth) = depths.get(link) {
                let mut ring: Vec<_> = path.iter().skip(*depth).map(|step| &*step.0.text).collect();
                if ring.len() > MOST_SHOWN {
                    ring.splice(MOST_SHOWN.., ["..."]);
                }
                ring.push(&link.text);
                let ring = ring.join(&format!("` {link_word} `"));
                return Err(link.error(format!("a loop: `{ring}`; remove one of these links")));
            }
            if let Some(entry) = entries.get(link) {
                depths.insert(link, path.len());
                path.push((link, entry, links(entry)));
            }
        }
    }
    Ok(ordered)
}
