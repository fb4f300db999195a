//! What a match asks.

use crate::choice::choice;
use crate::geometry::Metric;
use crate::query::pairs::{JoinSettings, column_options};

/// How the best pairs are found. Every method gives the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MatchMethod {
    /// Let hazedb choose.
    #[default]
    Auto,
    /// Pairs of R-tree pages, those with the highest bound first.
    Schedule,
    /// A plane sweep, in one dimension or in two under L1.
    Sweep,
    /// Divide and conquer over positions and weights.
    Dc,
    /// Nested loops over all points.
    Scan,
    /// Blocks of points that are alike in position and weight. Their pairs are swept, those with the
    /// highest bound first. It applies where [`MatchMethod::Sweep`] does.
    Blocks,
}

choice!(MatchMethod, "method":
    Auto = "auto",
    Schedule = "schedule",
    Blocks = "blocks",
    Sweep = "sweep",
    Dc = "dc",
    Scan = "scan",
);

/// How [`MatchMethod::Blocks`] joins two blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BlockMethod {
    /// A plane sweep.
    #[default]
    Sweep,
    /// Divide and conquer.
    Dc,
    /// Nested loops.
    Scan,
}

choice!(BlockMethod, "block method":
    Sweep = "sweep",
    Dc = "dc",
    Scan = "scan",
);

/// Scores pairs of objects by weight and nearness, after Ljosa and Singh. Run it with
/// [`Database::matches`](crate::Database::matches).
///
/// Two points of weights a and b at distance d score a · b · λ · exp(−λ · d), and two objects score
/// as their best pair of points. A score below 1e-300 is given as 0, and is still ordered rightly.
///
/// ```
/// # use hazedb::*;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// let cell = Object::mask("cell", [([0.0], 0.9), ([1.0], 0.5)])?;
/// let database = Database::build(&path, [cell, Object::mask("axon", [([1.0], 1.0)])?])?;
/// let best = database.matches(None, &MatchQuery::new(2.0).top(1))?.next().unwrap()?;
/// assert_eq!((&*best.left, &*best.right, best.value), ("axon", "cell", 1.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct MatchQuery {
    pub(crate) lambda: f64,
    pub(crate) threshold: f64,
    pub(super) method: MatchMethod,
    pub(super) block_size: Option<usize>,
    pub(super) block_method: BlockMethod,
    pub(crate) settings: JoinSettings,
}

impl MatchQuery {
    /// Asks for every pair with a positive score, which is nearly all. Add a threshold or a top.
    pub fn new(lambda: f64) -> MatchQuery {
        let settings = JoinSettings::default();
        MatchQuery {
            lambda,
            threshold: 0.0,
            method: MatchMethod::Auto,
            block_size: None,
            block_method: BlockMethod::Sweep,
            settings,
        }
    }

    /// Keeps the pairs whose score is at least `threshold`.
    pub fn threshold(mut self, threshold: f64) -> Self {
        self.threshold = threshold;
        self
    }

    /// Keeps only the `k` best pairs.
    pub fn top(mut self, k: usize) -> Self {
        self.settings.top = Some(k);
        self
    }

    /// Sets how distance is measured in flat space.
    pub fn metric(mut self, metric: Metric) -> Self {
        self.settings.metric = metric;
        self
    }

    /// Sets how many points stand in for a continuous object. The default is 256.
    pub fn samples(mut self, samples: usize) -> Self {
        self.settings.samples = samples;
        self
    }

    column_options!();

    /// Sets the bytes of memory to work in: 256 MiB by default, and at least 1 MiB.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.settings.memory = bytes;
        self
    }

    /// Sets how many threads work. The default, 0, is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = threads;
        self
    }

    /// Chooses the method, which changes the cost and never the answer.
    pub fn method(mut self, method: MatchMethod) -> Self {
        self.method = method;
        self
    }

    /// Sets how many points [`MatchMethod::Blocks`] puts in a block. The default is 32,768, or as
    /// many as the memory allows.
    ///
    /// The query fails if two blocks do not fit the memory, or if the blocks are too many to pair.
    pub fn block_size(mut self, points: usize) -> Self {
        self.block_size = Some(points);
        self
    }

    /// Sets how [`MatchMethod::Blocks`] joins two blocks. The default is the sweep.
    pub fn block_method(mut self, method: BlockMethod) -> Self {
        self.block_method = method;
        self
    }
}
