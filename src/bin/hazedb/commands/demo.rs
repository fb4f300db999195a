use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

const SHOWN_LINES: usize = 5;

/// What each step is for, and its command.
const STEPS: &[(&str, &str)] = &[
    (
        "Make 5,000 objects, each at one of 400 positions",
        "generate ca --uniform --objects 5000 -o demo.csv",
    ),
    ("Index them", "build demo.csv -o demo.haze --index ui"),
    (
        "Which objects may be in this circle, and how probably?",
        "range demo.haze --circle 5000,5000,200",
    ),
    (
        "Run 200 threshold queries, each from an empty buffer pool",
        "range demo.haze --queries demo.queries --cold",
    ),
    ("The same through the UI-Tree", "range demo.haze --queries demo.queries --cold --method ui"),
    (
        "Which three are probably the nearest to this point?",
        "knn demo.haze --at 5000,5000 -k 3 --threshold 0.02",
    ),
    (
        "Which is likeliest to be the nearest, the second and the third?",
        "rank demo.haze --at 5000,5000 -k 3 --model ukranks",
    ),
    (
        "Which pairs are likeliest to be within 50 of each other?",
        "join demo.haze --within 50 --top 3",
    ),
    ("Make points with confidences", "generate points --objects 20000 -o points.csv"),
    ("Index them too", "build points.csv -o points.haze"),
    ("Which pairs of them are both confident and close?", "match points.haze --lambda 1 --top 3"),
];

/// Generate data, build a file, and run each query with its page costs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb demo")]
pub struct Demo {
    /// A new or empty folder to keep the files in [default: a temporary one]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

impl Demo {
    pub fn run(self) -> Result<()> {
        let Some(folder) = self.folder else {
            return run_steps(
                tempfile::tempdir().context("cannot make a temporary folder")?.path(),
            );
        };
        std::fs::create_dir_all(&folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        run_steps(&folder)
    }
}

/// Runs this very program, so that what is shown is what a user would get.
fn run_steps(folder: &Path) -> Result<()> {
    let program = std::env::current_exe().context("cannot find the hazedb program")?;
    let mut out = io::stdout();
    for (purpose, arguments) in STEPS {
        let is_query = !arguments.starts_with("generate") && !arguments.starts_with("build");
        let arguments = format!("{arguments}{}", if is_query { " --stats" } else { "" });
        writeln!(out, "# {purpose}\n$ hazedb {arguments}")?;
        let mut child = Command::new(&program)
            .args(arguments.split(' '))
            .args(is_query.then_some("--format=table"))
            .current_dir(folder)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
        let mut lines = child.stdout.take().into_iter().flat_map(|out| BufReader::new(out).lines());
        let shown = lines.by_ref().take(SHOWN_LINES).collect::<io::Result<Vec<_>>>()?;
        let hidden = lines.count();
        let ended = child.wait_with_output()?;
        shown.iter().try_for_each(|line| writeln!(out, "{line}"))?;
        if hidden > 0 {
            writeln!(out, "… and {hidden} more")?;
        }
        let notes = String::from_utf8_lossy(&ended.stderr);
        ensure!(ended.status.success(), "{}", notes.trim().trim_start_matches("error: "));
        writeln!(out, "{notes}")?;
    }
    Ok(())
}
