use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use hazedb::{Builder, Index};

use super::info::summary;
use crate::destination::is_same_file;
use crate::input::{self, InputArgs};
use crate::values::With;
use crate::{note, progress, usage};

/// Build an index file from rows of positions
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb build fixes.csv -o fixes.haze")]
pub struct Build {
    /// The file to write
    #[arg(short, long, value_name = "DB")]
    output: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
    /// Read masks, for `match`: each point belongs to its object with its own probability
    #[arg(long)]
    mask: bool,
    /// Indexes to add to the R-tree and the sketches
    #[arg(long, value_enum, value_delimiter = ',', value_name = "ui,utree,clusters")]
    index: Vec<IndexName>,
    /// Groups that the UI-Tree splits each object into [default: 32]
    #[arg(long, value_name = "L")]
    partitions: Option<u32>,
    /// Groups that the UI-Tree merges into each word; 0 for none [default: 12]
    #[arg(long, value_name = "M")]
    merge_factor: Option<u32>,
    /// Clusters that are stored for each object, for `join --method clusters` [default: 7]
    #[arg(long, value_name = "K")]
    clusters: Option<u32>,
    #[command(flatten)]
    input: InputArgs,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum IndexName {
    Ui,
    Utree,
    Clusters,
}

impl Build {
    fn indexes(&self) -> Result<Vec<Index>> {
        let has_ui_settings = self.partitions.is_some() || self.merge_factor.is_some();
        if has_ui_settings && !self.index.contains(&IndexName::Ui) {
            return Err(usage("--partitions and --merge-factor shape the UI-Tree; add --index ui"));
        }
        if self.clusters.is_some() && !self.index.contains(&IndexName::Clusters) {
            return Err(usage("--clusters shapes the stored clusters; add --index clusters"));
        }
        let index = |name: &IndexName| match (name, Index::UI) {
            (IndexName::Ui, Index::Ui { partitions, merge_factor, .. }) => Index::ui(
                self.partitions.unwrap_or(partitions),
                self.merge_factor.unwrap_or(merge_factor),
            ),
            (IndexName::Clusters, _) => self.clusters.map_or(Index::CLUSTERS, Index::clusters),
            _ => Index::Utree,
        };
        Ok(self.index.iter().map(index).collect())
    }

    pub fn run(self) -> Result<()> {
        let started = Instant::now();
        if self.output.as_os_str() == "-" {
            return Err(usage("an index file cannot go to standard output; give -o a name"));
        }
        if self.input.paths.iter().any(|input| is_same_file(input, &self.output)) {
            return Err(usage("the output is one of the inputs; choose another name"));
        }
        let input = self.input.input()?.mask(self.mask);
        let mut builder = Builder::new(&self.output)
            .memory(self.input.memory.bytes)
            .force(self.force)
            .with(self.input.threads, Builder::threads);
        for index in self.indexes()? {
            builder = builder.index(index);
        }
        let (database, report) = builder.progress(progress::bar()).build_from(&input)?;
        input::report(&report);
        let path = self.output.display();
        let seconds = started.elapsed().as_secs_f64();
        note(format_args!("built {path} in {seconds:.1} s: {}", summary(&database.info())));
        Ok(())
    }
}
