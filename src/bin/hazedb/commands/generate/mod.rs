mod ca;
mod records;
mod sky;
mod target;

use anyhow::Result;
use hazedb::recipes::Scatter;

use self::ca::Ca;
use self::records::Records;
use self::sky::Sky;
use self::target::Target;
use crate::values::{self, With};

// How many objects each paper has.
const KNN_OBJECTS: usize = 53_144;
const RANKING_OBJECTS: usize = 10_000;
const SIMILARITY_JOIN_OBJECTS: usize = 1000;
const TOP_K_JOIN_OBJECTS: usize = 50_000;

/// Write a seeded data set, after one of the papers, a GBIF download or star catalogues
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb generate ca --objects 1000 -o ca.csv")]
pub struct Generate {
    #[command(subcommand)]
    recipe: Recipe,
}

#[derive(clap::Subcommand)]
enum Recipe {
    Ca(Ca),
    Records(Records),
    Sky(Sky),
    /// Rectangles that leave about 20 candidates for the 9 nearest (kNN paper)
    #[command(
        after_help = "Example:\n  hazedb generate rectangles --objects 1000 -o rectangles.csv"
    )]
    Rectangles(Scattered),
    /// The same rectangles, each a Gaussian as a histogram (kNN paper)
    #[command(
        after_help = "Example:\n  hazedb generate histograms --objects 100 -o histograms.csv"
    )]
    Histograms(Scattered),
    /// Clouds of 20 instances in three dimensions (ranking paper)
    #[command(
        after_help = "Example:\n  hazedb generate ranking --objects 1000 --size 2 -o ranking.csv"
    )]
    Ranking(Scattered),
    /// Clouds of 25 samples in the unit cube (similarity join paper)
    #[command(after_help = "Example:\n  hazedb generate features --dimensions 10 -o features.csv")]
    Features {
        #[command(flatten)]
        scattered: Scattered,
        /// The paper has 3, 10, 42 and 120
        #[arg(long, value_name = "D", default_value_t = 3)]
        dimensions: usize,
    },
    /// Points with confidences (top-k join paper)
    #[command(
        after_help = "Example:\n  hazedb generate points --objects 1000 --seed 2 -o points.csv"
    )]
    Points(Scattered),
}

#[derive(clap::Args)]
struct Scattered {
    #[command(flatten)]
    target: Target,
    /// How many objects [default: as in the paper]
    #[arg(long, value_name = "N")]
    objects: Option<usize>,
    /// The side of each cloud, or the mean side of each rectangle [default: as in the paper]
    #[arg(long, value_name = "SIDE", value_parser = values::number)]
    size: Option<f64>,
    /// Instances of each cloud [default: as in the paper]
    #[arg(long, value_name = "N")]
    instances: Option<usize>,
}

impl Scattered {
    fn run(self, usual_objects: usize, recipe: impl Fn(usize) -> Scatter) -> Result<()> {
        let recipe = recipe(self.objects.unwrap_or(usual_objects)).seed(self.target.seed);
        let recipe = recipe.with(self.size, Scatter::size).with(self.instances, Scatter::instances);
        self.target.write(recipe.space(), recipe.objects())
    }
}

impl Generate {
    pub fn run(self) -> Result<()> {
        match self.recipe {
            Recipe::Ca(recipe) => recipe.run(),
            Recipe::Records(recipe) => recipe.run(),
            Recipe::Sky(recipe) => recipe.run(),
            Recipe::Rectangles(scattered) => scattered.run(KNN_OBJECTS, Scatter::rectangles),
            Recipe::Histograms(scattered) => scattered.run(KNN_OBJECTS, Scatter::histograms),
            Recipe::Ranking(scattered) => scattered.run(RANKING_OBJECTS, Scatter::ranking),
            Recipe::Features { scattered, dimensions } => scattered
                .run(SIMILARITY_JOIN_OBJECTS, |objects| Scatter::features(objects, dimensions)),
            Recipe::Points(scattered) => {
                scattered.run(TOP_K_JOIN_OBJECTS, Scatter::weighted_points)
            }
        }
    }
}
