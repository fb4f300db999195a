//! Flags that several queries share.

use std::path::PathBuf;

use anyhow::Result;
use hazedb::{Metric, Origin};

use crate::batch::required;
use crate::choices::{METRICS, OneOf};
use crate::columns::Where;
use crate::values::{self, Numbers, With};

#[derive(Clone, Copy, clap::Args)]
pub struct Measure {
    /// How distances are measured in flat space [default: l2]
    #[arg(long, value_parser = OneOf(METRICS))]
    pub metric: Option<Metric>,
    /// Points that stand in for a continuous object where it is not integrated
    #[arg(long, value_name = "N")]
    pub samples: Option<usize>,
}

impl Measure {
    pub fn or(self, other: Measure) -> Measure {
        Measure { metric: self.metric.or(other.metric), samples: self.samples.or(other.samples) }
    }
}

/// For `knn` and `rank`.
#[derive(Clone, clap::Args)]
pub struct Nearest {
    /// The point to measure from
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    at: Option<Numbers>,
    /// How many of the nearest
    #[arg(short, value_parser = values::count)]
    k: Option<usize>,
    #[command(flatten)]
    measure: Measure,
    #[command(flatten)]
    condition: Where,
    /// Memory to work in; a query that needs more is refused [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    pub memory: Option<usize>,
}

impl Nearest {
    pub fn or(self, other: &Nearest) -> Nearest {
        Nearest {
            at: self.at.or(other.at.clone()),
            k: self.k.or(other.k),
            condition: self.condition.or(&other.condition),
            measure: self.measure.or(other.measure),
            memory: self.memory.or(other.memory),
        }
    }

    pub fn origin_and_k(self) -> Result<(Origin, usize)> {
        let Numbers(position) = required(self.at, "a point with --at X,Y")?;
        let origin = Origin::new(position)
            .with(self.measure.metric, Origin::metric)
            .with(self.measure.samples, Origin::samples)
            .with(self.condition.condition()?, Origin::filter);
        let k = required(self.k, "the number of neighbours with -k")?;
        Ok((origin, k))
    }
}

/// For `join` and `match`.
#[derive(clap::Args)]
pub struct Files {
    /// An index file
    #[arg(value_name = "A")]
    left: PathBuf,
    /// The file to pair it with [default: itself]
    #[arg(value_name = "B")]
    right: Option<PathBuf>,
}

impl Files {
    pub fn paths(self) -> Vec<PathBuf> {
        std::iter::once(self.left).chain(self.right).collect()
    }
}

/// For `join` and `match`.
#[derive(Clone, Copy, clap::Args)]
pub struct Pairing {
    /// Keep only the N best pairs
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub top: Option<usize>,
    #[command(flatten)]
    pub measure: Measure,
    /// Memory to work in; the rest goes to temporary files [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    pub memory: Option<usize>,
}

impl Pairing {
    pub fn or(self, other: Pairing) -> Pairing {
        Pairing {
            top: self.top.or(other.top),
            measure: self.measure.or(other.measure),
            memory: self.memory.or(other.memory),
        }
    }
}
