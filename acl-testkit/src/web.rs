//! A program that serves on this machine, and a visitor who keeps its cookies.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

/// A running server. It is stopped when dropped.
#[derive(Debug)]
pub struct Served {
    child: Child,
    /// What followed the marker in its output, to the end of that line.
    pub address: String,
}

impl Served {
    /// Starts `command`, and waits until it prints `marker`.
    pub fn start(command: &mut Command, marker: &str) -> Self {
        let child = command.stdout(Stdio::piped()).spawn().expect("the server must start");
        let mut served = Self { child, address: String::new() };
        let mut lines = BufReader::new(served.child.stdout.take().expect("its output")).lines();
        let found = lines.find_map(|line| Some(line.ok()?.split_once(marker)?.1.to_owned()));
        served.address = found.expect("the server must say where it listens");
        std::thread::spawn(move || lines.for_each(drop));
        served
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// An HTTP client that uses no proxy, follows no redirect, and takes every status for an answer.
pub fn agent() -> ureq::Agent {
    ureq::Agent::config_builder()
        .proxy(None)
        .http_status_as_error(false)
        .max_redirects(0)
        .build()
        .into()
}

/// One browser's worth of cookies.
#[derive(Debug)]
pub struct Visitor {
    base: String,
    /// By name.
    pub cookies: BTreeMap<String, String>,
    /// Sent with every request.
    pub headers: Vec<(&'static str, String)>,
}

/// A response.
#[derive(Debug)]
pub struct Answer {
    /// Its status.
    pub status: u16,
    /// Its headers.
    pub headers: ureq::http::HeaderMap,
    /// Its body.
    pub body: String,
}

impl Visitor {
    /// `base` ends with a slash.
    pub fn new(base: &str) -> Self {
        Self { base: base.to_owned(), cookies: BTreeMap::new(), headers: Vec::new() }
    }

    /// Asks for a path below the base.
    pub fn get(&mut self, path: &str) -> Answer {
        let request = self.with_headers(agent().get(format!("{}{path}", self.base)));
        self.take(request.call())
    }

    /// Sends a form to a path below the base.
    pub fn post(&mut self, path: &str, fields: &[(&str, &str)]) -> Answer {
        let request = self.with_headers(agent().post(format!("{}{path}", self.base)));
        self.take(request.send_form(fields.iter().copied()))
    }

    fn with_headers<B>(&self, request: ureq::RequestBuilder<B>) -> ureq::RequestBuilder<B> {
        let cookies: Vec<_> =
            self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let request = request.header("cookie", cookies.join("; "));
        self.headers.iter().fold(request, |request, (name, value)| request.header(*name, value))
    }

    fn take(&mut self, response: Result<ureq::http::Response<ureq::Body>, ureq::Error>) -> Answer {
        let (parts, mut body) = response.expect("an answer").into_parts();
        for line in parts.headers.get_all("set-cookie") {
            let pair = line.to_str().ok().and_then(|line| line.split(';').next()?.split_once('='));
            self.cookies.extend(pair.map(|(name, value)| (name.to_owned(), value.to_owned())));
        }
        Answer {
            status: parts.status.as_u16(),
            headers: parts.headers,
            body: body.read_to_string().expect("text"),
        }
    }
}

impl Answer {
    /// Empty if it is absent.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    /// The value of the first form field with this name.
    pub fn field(&self, name: &str) -> &str {
        let rest =
            self.body.split_once(&format!("name=\"{name}\" value=\"")).map_or("", |found| found.1);
        rest.split('"').next().unwrap_or_default()
    }

    /// The text that a reader sees, with tags and runs of spaces made one space.
    pub fn text(&self) -> String {
        let parts =
            self.body.split('<').map(|part| part.split_once('>').map_or(part, |split| split.1));
        parts.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
    }

    /// Asserts the status, and that the [text](Self::text) has each of `parts`.
    #[track_caller]
    pub fn shows(&self, status: u16, parts: &[&str]) -> &Self {
        let text = self.text();
        assert_eq!(self.status, status, "{text}");
        parts
            .iter()
            .for_each(|part| assert!(text.contains(part), "`{part}` is missing in: {text}"));
        self
    }

    /// Asserts that the body has none of `parts`.
    #[track_caller]
    pub fn hides(&self, parts: &[&str]) -> &Self {
        parts
            .iter()
            .for_each(|part| assert!(!self.body.contains(part), "`{part}` is in: {}", self.text()));
        self
    }
}
