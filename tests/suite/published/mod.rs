//! Files as they are downloaded, and regions as they are published.

mod columns;
mod downloads;
mod region_files;
mod systems;
mod units;
mod wrap;
mod writers;

use crate::support::Scratch;

impl Scratch {
    /// Builds `db` from a text, and returns what the program says.
    #[track_caller]
    fn build(&self, text: impl AsRef<[u8]>, flags: &str) -> String {
        self.write("in", text);
        self.exits(0, &format!("build in -o db --force {flags}")).1
    }

    /// The rows that a query or an export prints, sorted and without their header.
    #[track_caller]
    fn rows(&self, line: &str) -> Vec<String> {
        crate::support::sorted(self.run(line).lines().skip(1).map(str::to_owned))
    }

    /// Asserts that a command exits with `status`, and says all these words.
    #[track_caller]
    fn says(&self, status: i32, line: &str, words: &[&str]) -> String {
        let (_, said) = self.exits(status, line);
        for word in words {
            assert!(said.contains(word), "{line}: {said:?} lacks {word:?}");
        }
        said
    }
}
