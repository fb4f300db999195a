//! Every command in the docs runs, and prints what they show.

use std::path::Path;

use crate::support::Scratch;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Each command of the page's `console` blocks, with the lines shown below it.
fn commands(page: &str) -> Vec<(&str, Vec<&str>)> {
    let blocks = page.split("```console").skip(1).filter_map(|rest| rest.split("```").next());
    let mut commands: Vec<(&str, Vec<&str>)> = Vec::new();
    for line in blocks.flat_map(str::lines).filter(|line| !line.is_empty() && *line != "...") {
        match line.strip_prefix("$ ") {
            Some(command) => commands.push((command.strip_prefix("hazedb ").unwrap(), Vec::new())),
            None => commands.last_mut().unwrap().1.push(line),
        }
    }
    commands
}

#[test]
fn the_docs_show_real_output() {
    let files =
        |folder: &str| root().join(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = files("docs")
        .chain(files("."))
        .filter(|path| path.extension().is_some_and(|end| end == "md"));
    let mut run = 0;
    for path in pages {
        let (scratch, page) = (Scratch::new(), std::fs::read_to_string(&path).unwrap());
        for sample in files("docs/samples") {
            std::fs::copy(&sample, scratch.path("").join(sample.file_name().unwrap())).unwrap();
        }
        for (command, shown) in commands(&page) {
            let (out, err) = scratch.exits(0, command);
            let mut printed = err.lines().chain(out.lines());
            for line in shown {
                let found = printed.any(|real| real.trim_end() == line.trim_end());
                assert!(found, "{}: {command}: {line:?} is not in\n{err}{out}", path.display());
            }
            run += 1;
        }
    }
    assert!(run > 10);
}

#[test]
fn every_help_has_an_example() {
    let scratch = Scratch::new();
    let help = scratch.run("--help");
    let listed =
        help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let names = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    for name in names.filter(|&name| name != "help").chain([""]) {
        assert!(
            scratch.run(&format!("{name} --help")).contains(&format!("  hazedb {name}")),
            "{name}"
        );
    }
}
