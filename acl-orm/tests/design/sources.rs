//! The crate's own source files, and what each imports.

use std::path::{Path, PathBuf};

/// A module's path below the crate's root.
pub type ModulePath = Vec<String>;

pub struct SourceFile {
    pub module: ModulePath,
    /// Without comments and unit tests.
    pub code: String,
}

pub fn source_files() -> Vec<SourceFile> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let read = |path: PathBuf| {
        let name = path.strip_prefix(&root).unwrap().with_extension("");
        let module = name.iter().map(|part| part.to_str().unwrap().to_owned());
        let text = std::fs::read_to_string(&path).unwrap();
        let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
        SourceFile {
            module: module.filter(|part| part != "mod").collect(),
            code: Vec::from_iter(lines.filter(|line| !line.trim().starts_with("//"))).join("\n"),
        }
    };
    let files = files_in(&root).into_iter().map(read);
    files.filter(|file| !["lib", "test_hooks"].contains(&file.layer())).collect()
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

impl SourceFile {
    pub fn name(&self) -> String {
        self.module.join("::")
    }

    pub fn layer(&self) -> &str {
        &self.module[0]
    }

    pub fn is_in(&self, module: &str) -> bool {
        format!("{}::", self.name()).starts_with(&format!("{module}::"))
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.code.split(|c| !is_in_word(c)).filter(|word| !word.is_empty())
    }

    /// Each path that begins with `crate` or `super`, from the crate's root.
    pub fn imports(&self) -> Vec<ModulePath> {
        let starts = ["crate::", "super::"].into_iter().flat_map(|s| self.code.match_indices(s));
        let starts = starts.filter(|(at, _)| !self.code[..*at].ends_with(':'));
        starts.flat_map(|(at, _)| paths(self.module.clone(), &mut &self.code[at..])).collect()
    }

    /// The paths that `pub use` makes into items of this module.
    pub fn exports(&self) -> Vec<ModulePath> {
        let starts = ["pub use ", "pub(crate) use "].into_iter();
        let starts = starts.flat_map(|start| self.code.split(start).skip(1));
        starts.flat_map(|mut rest| paths(self.module.clone(), &mut rest)).collect()
    }
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Reads a path, or a tree of them in braces, from the start of `text`.
fn paths(mut prefix: ModulePath, text: &mut &str) -> Vec<ModulePath> {
    *text = text.trim_start();
    if let Some(rest) = text.strip_prefix('{') {
        let mut all = Vec::new();
        *text = rest;
        while !text.trim_start().starts_with('}') {
            all.extend(paths(prefix.clone(), text));
            *text = text[text.find([',', '}']).unwrap()..].trim_start_matches(',');
        }
        *text = &text.trim_start()[1..];
        return all;
    }
    let word;
    (word, *text) = text.split_at(text.find(|c| !is_in_word(c)).unwrap_or(text.len()));
    match word {
        "crate" => prefix.clear(),
        "super" => _ = prefix.pop(),
        "self" | "" => {}
        name => prefix.push(name.to_owned()),
    }
    let Some(rest) = text.strip_prefix("::") else { return vec![prefix] };
    *text = rest;
    paths(prefix, text)
}
