//! The invariants of the layers, as docs/architecture.md states them.

use std::collections::{BTreeMap, BTreeSet};

use crate::sources::{ModulePath, SourceFile, source_files};

/// From the bottom up. Layers of one rank do not know each other.
const RANKS: [&[&str]; 7] =
    [&["base"], &["schema"], &["decide", "rewrite"], &["store"], &["filter"], &["guard"], &["api"]];

fn rank(layer: &str) -> Option<usize> {
    RANKS.iter().position(|layers| layers.contains(&layer))
}

/// Fails with the files outside `allowed` of which `does_it` is true. One inside must do it, or
/// the test would be looking for the wrong thing.
#[track_caller]
fn assert_only_in(allowed: &[&str], does_it: impl Fn(&SourceFile) -> bool) {
    let (inside, outside): (Vec<_>, Vec<_>) = (source_files().into_iter().filter(does_it))
        .partition(|file| allowed.iter().any(|module| file.is_in(module)));
    assert_eq!(Vec::from_iter(outside.iter().map(SourceFile::name)), [""; 0]);
    assert!(!inside.is_empty());
}

fn names_any(words: &'static [&str]) -> impl Fn(&SourceFile) -> bool {
    |file| file.words().any(|word| words.contains(&word))
}

#[test]
fn imports_go_down() {
    let mut wrong = Vec::new();
    for file in source_files() {
        let own = rank(file.layer()).expect("a new layer needs a rank");
        for path in file.imports() {
            let layer = path.first().map_or("", String::as_str);
            if layer != file.layer() && rank(layer).is_none_or(|other| other >= own) {
                wrong.push(format!("{} imports {}", file.name(), path.join("::")));
            }
        }
    }
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn no_module_of_a_layer_is_in_an_import_circle() {
    let files = source_files();
    let exports: Vec<_> = files.iter().flat_map(SourceFile::exports).collect();
    // The files of the rewriter are the parts of one recursive walk over a statement.
    let module = |path: &[String]| match path {
        [layer, name, ..] if layer != "rewrite" => {
            let is_module = files.iter().any(|file| file.module.starts_with(&path[..2]));
            let is_it = |to: &&ModulePath| to[0] == *layer && to.last() == Some(name);
            let exported = exports.iter().find(is_it).map(|to| &to[..2]);
            if is_module { &path[..2] } else { exported.unwrap_or(&path[..1]) }.join("::")
        }
        _ => path[..1].join("::"),
    };
    let mut imports = BTreeMap::<_, BTreeSet<_>>::new();
    for file in &files {
        let own = module(&file.module);
        let others = file.imports().into_iter().map(|path| module(&path));
        imports.entry(own.clone()).or_default().extend(others.filter(|other| *other != own));
    }
    assert!(imports.len() > 50);
    // What imports nothing that is left, or is imported by nothing that is left, is in no circle.
    loop {
        let left = imports.clone();
        imports.retain(|own, others| {
            others.retain(|other| left.contains_key(other));
            !others.is_empty() && left.values().any(|others| others.contains(own))
        });
        if imports == left {
            break;
        }
    }
    assert!(imports.is_empty(), "{imports:#?}");
}

/// A method needs no import, so one that a higher layer added to a type could be called from below.
#[test]
fn a_type_gets_its_methods_in_its_own_layer() {
    let files = source_files();
    let mut wrong = Vec::new();
    // The methods that the feature `axum` gives to errors are public API.
    for file in files.iter().filter(|file| !file.is_in("api::web")) {
        let blocks = file.code.lines().filter(|line| line.starts_with("impl"));
        for block in blocks.filter(|block| !block.contains(" for ") && block.ends_with('{')) {
            let bare = without_generics(block);
            let is_named =
                |path: &ModulePath| bare.split(' ').nth(1) == path.last().map(String::as_str);
            let foreign = file.imports().into_iter().filter(|path| path[0] != file.layer());
            wrong.extend(foreign.filter(is_named).map(|_| format!("{}: {block}", file.name())));
        }
    }
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn deciding_and_rewriting_need_no_database() {
    let others = ["base", "schema", "store", "filter", "guard", "api"];
    assert_only_in(&others, names_any(&["async", "await", "Db", "Pool"]));
}

#[test]
fn only_the_store_names_the_librarys_tables() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/operations/formats/1/sqlite.sql");
    let dump = std::fs::read_to_string(path).unwrap();
    let created = dump.lines().filter(|line| line.starts_with("CREATE TABLE "));
    let created =
        created.filter_map(|line| line.split([' ', '"']).find(|word| word.starts_with("acl_")));
    let mut tables: Vec<_> = created.collect();
    // That is the name of a crate too.
    tables.retain(|table| *table != "acl_migrations");
    assert!(tables.len() > 20, "{tables:?}");
    assert_only_in(&["store"], |file| file.words().any(|word| tables.contains(&word)));
}

#[test]
fn the_api_has_no_handle_to_run_sql_on() {
    let below = ["base", "schema", "rewrite", "store", "filter", "guard"];
    assert_only_in(&below, |file| file.code.contains("sql!") || names_any(&["Db", "Pool"])(file));
}

#[test]
fn engines_are_told_apart_by_a_match_that_names_them_all() {
    let shortcuts = [
        "== Engine::",
        "!= Engine::",
        "let Engine::",
        "matches!(engine",
        "== DbBackend::",
        "!= DbBackend::",
    ];
    // The pool finds out which engine it is.
    assert_only_in(&["base::sql::pool"], |file| {
        shortcuts.iter().any(|text| file.code.contains(text))
    });
    let names_an_engine = |file: &SourceFile| {
        ["Sqlite", "Postgres", "MySql", "MariaDb"]
            .iter()
            .any(|engine| file.code.contains(&format!("Engine::{engine}")))
    };
    let grammars =
        ["lex", "names", "survey", "functions", "total"].map(|file| format!("rewrite::{file}"));
    let allowed =
        ["base::sql", "schema::catalog"].into_iter().chain(grammars.iter().map(String::as_str));
    assert_only_in(&Vec::from_iter(allowed), names_an_engine);
}

#[test]
fn text_from_run_time_becomes_sql_in_few_places() {
    let allowed = ["base::sql", "schema::catalog", "rewrite", "guard::model_tests"];
    assert_only_in(&allowed, names_any(&["dangerously_trusted"]));
}

fn without_generics(code: &str) -> String {
    let mut depth = 0;
    let is_outside = |c: &char| {
        depth += i32::from(*c == '<') - i32::from(*c == '>');
        depth == 0 && *c != '>'
    };
    code.chars().filter(is_outside).collect()
}
