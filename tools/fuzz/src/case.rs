//! An input of several parts. The first has an option on each line, as `name=value`.

use std::borrow::Cow;

const SEPARATOR: &[u8] = b"\n%%\n";

pub struct Case<'a> {
    options: Cow<'a, str>,
    parts: Vec<&'a [u8]>,
}

impl<'a> Case<'a> {
    pub fn new(mut input: &'a [u8]) -> Case<'a> {
        let mut parts = Vec::new();
        while let Some(end) = input.windows(SEPARATOR.len()).position(|bytes| bytes == SEPARATOR) {
            parts.push(&input[..end]);
            input = &input[end + SEPARATOR.len()..];
        }
        parts.push(input);
        let options = if parts.len() > 1 { parts.remove(0) } else { b"" };
        Case { options: String::from_utf8_lossy(options), parts }
    }

    pub fn options(&self) -> impl Iterator<Item = (&str, &str)> {
        self.options.lines().map(|line| line.split_once('=').unwrap_or((line, "")))
    }

    pub fn option(&self, name: &str) -> Option<&str> {
        self.options().find(|option| option.0 == name).map(|option| option.1)
    }

    /// There is always a part 0.
    pub fn parts(&self) -> &[&'a [u8]] {
        &self.parts
    }
}
