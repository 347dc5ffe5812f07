//! Starting the command, in a folder of its own.

use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

pub struct Running {
    pub child: Child,
    folder: TempDir,
    files: usize,
}

#[derive(Debug)]
pub struct Run {
    pub pid: u32,
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

pub fn start(files: &[(&str, &[u8])], arguments: &[&str]) -> Running {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_acl"));
    command.args(arguments).current_dir(&folder).env("TMPDIR", folder.path());
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    Running { child, folder, files: files.len() }
}

impl Running {
    pub fn finish(self) -> Run {
        let (pid, output) = (self.child.id(), self.child.wait_with_output().unwrap());
        let files = std::fs::read_dir(&self.folder).unwrap().count();
        assert_eq!(files, self.files, "the command left a file behind");
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run { pid, code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

pub fn test(file: impl AsRef<[u8]>) -> Run {
    start(&[("news.toml", file.as_ref())], &["test", "news.toml"]).finish()
}

pub fn test_on(url: &str, file: &str) -> Run {
    start(&[("news.toml", file.as_bytes())], &["test", "news.toml", "--database-url", url]).finish()
}

impl Run {
    #[track_caller]
    pub fn assert_passed(&self, count: usize) {
        let summary = format!("{count} passed, 0 failed\n");
        let idle = "warning: news.toml expects nothing; add entries to [expect]\n";
        let warning = if count == 0 { idle } else { "" };
        assert_eq!((self.code, &*self.out, &*self.err), (Some(0), &*summary, warning));
    }

    #[track_caller]
    pub fn assert_refused(&self, message: &str) {
        assert_eq!((self.code, &*self.out), (Some(2), ""), "{message}: {self:?}");
        assert!(self.err.contains(message), "expected {message:?} in {:?}", self.err);
    }
}

/// The manual's fenced blocks in one language.
pub fn manual(language: &str) -> Vec<&'static str> {
    let blocks = include_str!("../../../docs/scenarios.md").split("```");
    blocks.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}
