//! What all experiments share: the scale, the seed, and index files that remove themselves.

use std::cell::{OnceCell, RefCell};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use hazedb::recipes::CaWorkload;
use hazedb::{Builder, Cost, Database, Index, Object, OpenOptions, Space};
use tempfile::TempDir;

use crate::chart::Panel;
use crate::table::Table;
use crate::top_k_join;

const FILE_NAME: &str = "data.haze";

pub struct Experiment {
    pub name: &'static str,
    pub title: &'static str,
    /// The columns to draw. The CSV file has them all.
    pub panels: &'static [Panel],
    pub run: fn(&Lab) -> Result<Table>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Scale {
    /// Seconds: only shows that everything runs
    Smoke,
    /// Minutes: shows the trends
    Quick,
    /// The papers' sizes
    Paper,
}

pub struct Lab {
    scale: Scale,
    pub seed: u64,
    /// Replaces the made-up centres of the UI-Tree's default data set.
    pub real_centres: Option<CaWorkload>,
    folder: PathBuf,
    /// Many experiments query that data set, and building it takes longer than most of them.
    pub default_file: OnceCell<ScratchFile>,
    /// The same goes for the files of the top-k join.
    pub match_files: RefCell<Vec<Rc<top_k_join::Files>>>,
}

impl Lab {
    pub fn new(scale: Scale, seed: u64, centres: Option<&Path>, folder: &Path) -> Result<Lab> {
        let real_centres = centres.map(|path| CaWorkload::from_file(path, seed)).transpose()?;
        let is_empty = real_centres.as_ref().is_some_and(|centres| centres.objects().len() == 0);
        ensure!(!is_empty, "the file given with --centres has no rows");
        Ok(Lab {
            scale,
            seed,
            real_centres,
            folder: folder.into(),
            default_file: OnceCell::new(),
            match_files: RefCell::default(),
        })
    }

    pub fn by_scale<T>(&self, smoke: T, quick: T, paper: T) -> T {
        match self.scale {
            Scale::Smoke => smoke,
            Scale::Quick => quick,
            Scale::Paper => paper,
        }
    }

    /// For the other side of a join, which must not be a copy of the first.
    pub fn second_seed(&self) -> u64 {
        self.seed.wrapping_add(1)
    }

    pub fn build(
        &self,
        objects: impl Iterator<Item = hazedb::Result<Object>>,
        indexes: &[Index],
    ) -> Result<ScratchFile> {
        self.build_with(indexes, |builder| builder.try_build(objects))
    }

    /// Lets `build` finish a builder that has its path and indexes.
    pub fn build_with(
        &self,
        indexes: &[Index],
        build: impl FnOnce(Builder<'static>) -> hazedb::Result<Database>,
    ) -> Result<ScratchFile> {
        let folder = TempDir::with_prefix_in("scratch-", &self.folder)
            .with_context(|| format!("cannot write in {}", self.folder.display()))?;
        let builder = Builder::new(folder.path().join(FILE_NAME));
        let builder = indexes.iter().copied().fold(builder, Builder::index);
        Ok(ScratchFile { database: build(builder)?, folder })
    }

    /// A file without objects, open for inserts.
    pub fn empty_file(&self, space: Space, indexes: &[Index]) -> Result<ScratchFile> {
        let ScratchFile { database, folder } =
            self.build_with(indexes, |builder| builder.space(space).build([]))?;
        drop(database);
        let database = Database::open_writable(folder.path().join(FILE_NAME))?;
        Ok(ScratchFile { database, folder })
    }
}

pub struct ScratchFile {
    // Declared first, so the file is closed before its folder is removed.
    database: Database,
    folder: TempDir,
}

impl ScratchFile {
    pub fn open_with_pool(&self, pages: usize) -> Result<Database> {
        Ok(OpenOptions::new().pool_pages(pages).open(self.folder.path().join(FILE_NAME))?)
    }
}

impl Deref for ScratchFile {
    type Target = Database;

    fn deref(&self) -> &Database {
        &self.database
    }
}

/// The costs of a workload, read as means for one query.
pub struct Costs(Vec<Cost>);

impl FromIterator<Cost> for Costs {
    fn from_iter<I: IntoIterator<Item = Cost>>(costs: I) -> Costs {
        Costs(costs.into_iter().collect())
    }
}

impl Costs {
    pub fn mean(&self, value: impl Fn(&Cost) -> f64) -> f64 {
        self.0.iter().map(value).sum::<f64>() / self.0.len() as f64
    }

    /// One of an operator's own counts. An unknown name is an error, lest it be charted as zero.
    pub fn count(&self, name: &str) -> Result<f64> {
        ensure!(self.0.iter().any(|cost| count(cost, name).is_some()), "no count named {name}");
        Ok(self.mean(|cost| count(cost, name).unwrap_or(0) as f64))
    }

    /// The time of one of an operator's own steps.
    pub fn step_ms(&self, name: &str) -> Result<f64> {
        let step = |cost: &Cost| cost.steps.iter().find(|step| step.0 == name).map(|step| step.1);
        ensure!(self.0.iter().any(|cost| step(cost).is_some()), "no step named {name}");
        Ok(self.mean(|cost| step(cost).map_or(0.0, ms)))
    }

    /// The columns that every operator has.
    pub fn usual(&self) -> [(&'static str, f64); 7] {
        [
            ("results", self.mean(|cost| cost.results as f64)),
            ("candidates", self.mean(|cost| cost.candidates as f64)),
            ("false_positives", self.mean(|cost| cost.false_positives as f64)),
            ("distance_computations", self.mean(|cost| cost.distance_computations as f64)),
            ("filter_page_reads", self.mean(|cost| cost.filter.page_reads as f64)),
            ("page_reads", self.mean(|cost| cost.page_reads() as f64)),
            ("ms", self.mean(|cost| ms(cost.time()))),
        ]
    }
}

fn count(cost: &Cost, name: &str) -> Option<u64> {
    cost.counts.iter().find(|count| count.0 == name).map(|count| count.1)
}

pub fn ms(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}
