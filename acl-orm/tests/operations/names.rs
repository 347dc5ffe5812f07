//! Names that some collation would take for the same.

use acl_orm::{Error, Page, Party, TokenTerms};
use acl_testkit::{Scratch, on_each_engine};

use crate::site::*;

on_each_engine!(each_is_its_own, a_search_ignores_case_alone);

/// In the order of their bytes.
const NAMES: [&str; 10] =
    [" zoe", "ZOE", "ZOË", "Zoe", "zoe", "zoe ", "zoe\u{308}", "zoss", "zoß", "zoë"];

fn names(parties: Vec<Party>) -> Vec<String> {
    let names = parties.iter().map(|party| party.name().to_owned());
    names.filter(|name| !["ann", "bob", "cat"].contains(&name.as_str())).collect()
}

async fn each_is_its_own(scratch: &Scratch) {
    let Node { acl, ann, .. } = Node::first(&scratch.pool).await;
    let root = acl.connect_as_root();
    macro_rules! each_is_found_alone {
        ($records:ident $(, $more:expr)?) => {
            for name in NAMES.into_iter().rev() {
                assert_eq!(root.$records().find(name).await, Ok(None), "{name:?}");
                let id = root.$records().create(name $(, $more)?).await.unwrap();
                assert_eq!(root.$records().find(name).await, Ok(Some(id)));
                let again = root.$records().create(name $(, $more)?).await;
                assert!(matches!(again, Err(Error::Conflict(_))), "{again:?}");
            }
        };
    }
    each_is_found_alone!(users);
    each_is_found_alone!(groups);
    each_is_found_alone!(roles);
    each_is_found_alone!(projects);
    each_is_found_alone!(delegates);
    each_is_found_alone!(named_keys, READ);
    assert_eq!(names(root.users().list(Page::ALL).await.unwrap()), NAMES);
    assert_eq!(names(root.groups().list(Page::ALL).await.unwrap()), NAMES);

    let zoe = acl.connect_as("zoe").await.unwrap().user();
    ann.table("doc").share(1, zoe, READ).await.unwrap();
    root.users().set_password(zoe, Some("zoe's password")).await.unwrap();
    for name in NAMES {
        assert_eq!(
            docs(&acl.connect_as(name).await.unwrap()).await.len(),
            usize::from(name == "zoe")
        );
    }
    for name in ["ZOE", "zoë", "zoe ", "zoe"] {
        let login = acl.logins().log_in(name, "zoe's password", TokenTerms::default()).await;
        assert_eq!(login.is_ok(), name == "zoe", "{name:?}");
    }
}

async fn a_search_ignores_case_alone(scratch: &Scratch) {
    let root = Node::first(&scratch.pool).await.acl.connect_as_root();
    let signs = r"[x]*?.^$\%_(|)+{1}-#";
    for name in NAMES.into_iter().chain([signs]) {
        root.users().create(name).await.unwrap();
    }
    let longest = "ë".repeat(1_000);
    let searches: [(&str, &[&str]); 9] = [
        ("oE", &[" zoe", "ZOE", "Zoe", "zoe", "zoe ", "zoe\u{308}"]),
        ("Ë", &["ZOË", "zoë"]),
        ("e ", &["zoe "]),
        ("SS", &["zoss"]),
        ("ß", &["zoß"]),
        (signs, &[signs]),
        (".", &[signs]),
        ("?", &[signs]),
        (&longest, &[]),
    ];
    for (text, found) in searches {
        assert_eq!(names(root.users().search(text, Page::ALL).await.unwrap()), found, "{text:?}");
    }
}
