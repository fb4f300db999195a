//! The help for the values of the library's options.

use std::ffi::OsStr;

use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use hazedb::{
    BlockMethod, Choice, JoinMethod, KnnMethod, MatchMethod, Metric, Preset, RangeMethod,
    RankMethod, RankModel,
};

type Help<T> = &'static [(T, &'static str)];

const AUTO: &str = "Let hazedb choose";

pub const METRICS: Help<Metric> = &[
    (Metric::L2, "The straight line"),
    (Metric::L1, "The sum of the differences along the axes"),
    (Metric::Linf, "The largest difference along any axis"),
];

pub const PRESETS: Help<Preset> = &[
    (Preset::None, "No preset, whatever the header"),
    (Preset::DarwinCore, "Darwin Core occurrences, as GBIF gives them"),
    (Preset::Inaturalist, "iNaturalist observations"),
    (Preset::Usgs, "Earthquakes from the USGS feed"),
    (Preset::Argos, "Argos fixes from Wildlife Computers or Movebank"),
    (Preset::Thunderstorm, "Molecules localised by ThunderSTORM"),
    (Preset::Gaia, "Stars from the Gaia catalogue"),
];

pub const RANGE_METHODS: Help<RangeMethod> = &[
    (RangeMethod::Auto, AUTO),
    (RangeMethod::Sketch, "The R-tree, and the sketches of the objects on the edge"),
    (RangeMethod::Ui, "The UI-Tree; needs build --index ui"),
    (RangeMethod::Utree, "The U-Tree; needs build --index utree"),
    (RangeMethod::Rtree, "The R-tree alone, so every object on the edge is verified"),
    (RangeMethod::Scan, "No filter, so every instance is read"),
];

pub const KNN_METHODS: Help<KnnMethod> = &[
    (KnnMethod::Auto, AUTO),
    (KnnMethod::Gvr, "Generate promising subsets, verify by bounds, and refine the rest"),
    (KnnMethod::Basic, "Integrate over every subset of the candidates"),
];

pub const RANK_MODELS: Help<RankModel> = &[
    (RankModel::Matrix, "Each object's chance of each rank up to k"),
    (RankModel::Ukranks, "The likeliest object at each rank up to k"),
    (RankModel::Ptk, "Every object whose chance of a rank up to k reaches the threshold"),
    (RankModel::Global, "The k objects with the highest chance of a rank up to k"),
    (RankModel::ExpectedRank, "The k lowest expected ranks"),
    (RankModel::ExpectedDistance, "The k lowest expected distances"),
];

pub const RANK_METHODS: Help<RankMethod> = &[
    (RankMethod::Auto, AUTO),
    (RankMethod::Psr, "In near-linear time, after Bernecker et al"),
    (RankMethod::Ylks, "Afresh for each instance, in quadratic time, after Yi et al"),
];

pub const JOIN_METHODS: Help<JoinMethod> = &[
    (JoinMethod::Auto, AUTO),
    (JoinMethod::Sketch, "Bounds from the two objects' sketches"),
    (JoinMethod::Clusters, "Bounds from k-means clusters, which build --index clusters stores"),
    (JoinMethod::Ui, "Bounds from the UI-Trees; needs build --index ui"),
    (JoinMethod::Utree, "Bounds from the U-Trees; needs build --index utree"),
    (JoinMethod::Rtree, "The R-trees alone, so every pair that boxes leave open is verified"),
    (JoinMethod::Scan, "Nested loops over every pair of instances"),
];

pub const MATCH_METHODS: Help<MatchMethod> = &[
    (MatchMethod::Auto, AUTO),
    (MatchMethod::Schedule, "Pairs of R-tree pages, the highest bound first"),
    (MatchMethod::Blocks, "Sweeps pairs of blocks of points, the highest bound first"),
    (MatchMethod::Sweep, "A plane sweep, in one dimension or in two under L1"),
    (MatchMethod::Dc, "Divide and conquer over positions and weights"),
    (MatchMethod::Scan, "Nested loops over all points"),
];

pub const BLOCK_METHODS: Help<BlockMethod> = &[
    (BlockMethod::Sweep, "A plane sweep"),
    (BlockMethod::Dc, "Divide and conquer"),
    (BlockMethod::Scan, "Nested loops"),
];

/// Parses a choice as the library does, and lists its values in the help and in completions.
#[derive(Clone)]
pub struct OneOf<T: 'static>(pub Help<T>);

impl<T: Choice + PartialEq + Send + Sync> TypedValueParser for OneOf<T> {
    type Value = T;

    fn parse_ref(
        &self,
        command: &clap::Command,
        flag: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<T, clap::Error> {
        StringValueParser::new().try_map(|name| name.parse::<T>()).parse_ref(command, flag, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(T::ALL.iter().map(|&value| {
            let help = self.0.iter().find(|(known, _)| *known == value).map(|&(_, help)| help);
            PossibleValue::new(value.name()).help(help.unwrap_or_default())
        })))
    }
}
