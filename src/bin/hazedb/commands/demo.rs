use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

const SHOWN_LINES: usize = 5;

struct DemoStep {
    purpose: &'static str,
    arguments: &'static str,
}

const STEPS: &[DemoStep] = &[
    DemoStep {
        purpose: "Make 5,000 objects, each at one of 400 positions",
        arguments: "generate ca --uniform --objects 5000 -o demo.csv",
    },
    DemoStep { purpose: "Index them", arguments: "build demo.csv -o demo.haze --index ui" },
    DemoStep {
        purpose: "Which objects may be in this circle, and how probably?",
        arguments: "range demo.haze --circle 5000,5000,200",
    },
    DemoStep {
        purpose: "Run 200 threshold queries, each from an empty buffer pool",
        arguments: "range demo.haze --queries demo.queries --cold",
    },
    DemoStep {
        purpose: "The same through the UI-Tree",
        arguments: "range demo.haze --queries demo.queries --cold --method ui",
    },
    DemoStep {
        purpose: "How many are expected in each square of side 2,500?",
        arguments: "count demo.haze --grid 2500",
    },
    DemoStep {
        purpose: "Which three are probably the nearest to this point?",
        arguments: "knn demo.haze --at 5000,5000 -k 3 --threshold 0.02",
    },
    DemoStep {
        purpose: "Which is likeliest to be the nearest, the second and the third?",
        arguments: "rank demo.haze --at 5000,5000 -k 3 --model ukranks",
    },
    DemoStep {
        purpose: "Which pairs are likeliest to be within 50 of each other?",
        arguments: "join demo.haze --within 50 --top 3",
    },
    DemoStep {
        purpose: "Make points with confidences",
        arguments: "generate points --objects 20000 -o points.csv",
    },
    DemoStep { purpose: "Index them too", arguments: "build points.csv -o points.haze" },
    DemoStep {
        purpose: "Which pairs of them are both confident and close?",
        arguments: "match points.haze --lambda 1 --top 3",
    },
    DemoStep {
        purpose: "Make a catalogue of stars with small errors",
        arguments: "generate sky --objects 5000 -o fine.csv",
    },
    DemoStep {
        purpose: "And one of the same stars with larger errors",
        arguments: "generate sky --objects 5000 --catalogue coarse -o coarse.csv",
    },
    DemoStep {
        purpose: "Index the first",
        arguments: "build fine.csv -o fine.haze --error-unit arcsec",
    },
    DemoStep {
        purpose: "And the second",
        arguments: "build coarse.csv -o coarse.haze --error-unit arcsec",
    },
    DemoStep {
        purpose: "Which star of the second is the same as each of the first?",
        arguments: "crossmatch fine.haze coarse.haze --area 398deg2 --best",
    },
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
    pub fn run(self, launcher: &[OsString]) -> Result<()> {
        let Some(folder) = self.folder else {
            let temporary = tempfile::tempdir().context("cannot make a temporary folder")?;
            return run_steps(launcher, temporary.path());
        };
        std::fs::create_dir_all(&folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        run_steps(launcher, &folder)
    }
}

fn run_steps(launcher: &[OsString], folder: &Path) -> Result<()> {
    for step in STEPS {
        run_step(this_program(launcher)?, folder, step)?;
    }
    Ok(())
}

/// The demo runs this very program, so that what is shown is what a user would get.
fn this_program(launcher: &[OsString]) -> Result<Command> {
    let Some((interpreter, arguments)) = launcher.split_first() else {
        let program = std::env::current_exe().context("cannot find the hazedb program")?;
        return Ok(Command::new(program));
    };
    let mut command = Command::new(interpreter);
    command.args(arguments);
    Ok(command)
}

fn run_step(mut command: Command, folder: &Path, step: &DemoStep) -> Result<()> {
    let is_query = !step.arguments.starts_with("generate") && !step.arguments.starts_with("build");
    let mut arguments = step.arguments.to_owned();
    if is_query {
        arguments += " --stats";
    }
    let mut out = io::stdout();
    writeln!(out, "# {}\n$ hazedb {arguments}", step.purpose)?;

    command.args(arguments.split(' ')).current_dir(folder);
    if is_query {
        // Its output is a pipe, and should look as it does on a terminal.
        command.arg("--format=table");
    }
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let mut lines = child.stdout.take().into_iter().flat_map(|out| BufReader::new(out).lines());
    let shown = lines.by_ref().take(SHOWN_LINES).collect::<io::Result<Vec<_>>>()?;
    let hidden = lines.count();
    let ended = child.wait_with_output()?;

    for line in shown {
        writeln!(out, "{line}")?;
    }
    if hidden > 0 {
        writeln!(out, "… and {hidden} more")?;
    }
    let notes = String::from_utf8_lossy(&ended.stderr);
    ensure!(ended.status.success(), "{}", notes.trim().trim_start_matches("error: "));
    writeln!(out, "{notes}")?;
    Ok(())
}
