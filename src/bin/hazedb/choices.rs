//! The names of the library's options on the command line.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use hazedb::{
    JoinMethod, KnnMethod, MatchMethod, Metric, Preset, RangeMethod, RankMethod, RankModel,
};

/// Each value with its name and any aliases, separated by `|`, and its help.
type Choices<T> = &'static [(T, &'static str, &'static str)];

const AUTO: &str = "Let hazedb choose";

pub const METRICS: Choices<Metric> = &[
    (Metric::L2, "l2", "The straight line"),
    (Metric::L1, "l1", "The sum of the differences along the axes"),
    (Metric::Linf, "linf", "The largest difference along any axis"),
];

pub const PRESETS: Choices<Preset> = &[
    (Preset::None, "none|off", "No preset, whatever the header"),
    (Preset::DarwinCore, "darwin-core|gbif|dwc", "Darwin Core occurrences, as GBIF gives them"),
    (Preset::Inaturalist, "inaturalist", "iNaturalist observations"),
    (Preset::Usgs, "usgs", "Earthquakes from the USGS feed"),
    (Preset::Argos, "argos", "Argos fixes from Wildlife Computers or Movebank"),
    (Preset::Thunderstorm, "thunderstorm", "Molecules localised by ThunderSTORM"),
    (Preset::Gaia, "gaia", "Stars from the Gaia catalogue"),
];

pub const RANGE_METHODS: Choices<RangeMethod> = &[
    (RangeMethod::Auto, "auto", AUTO),
    (RangeMethod::Sketch, "sketch", "The R-tree, and the sketches of the objects on the edge"),
    (RangeMethod::Ui, "ui", "The UI-Tree; needs build --index ui"),
    (RangeMethod::Utree, "utree", "The U-Tree; needs build --index utree"),
    (RangeMethod::Rtree, "rtree", "The R-tree alone, so every object on the edge is verified"),
    (RangeMethod::Scan, "scan", "No filter, so every instance is read"),
];

pub const KNN_METHODS: Choices<KnnMethod> = &[
    (KnnMethod::Auto, "auto", AUTO),
    (KnnMethod::Gvr, "gvr", "Generate promising subsets, verify by bounds, and refine the rest"),
    (KnnMethod::Basic, "basic", "Integrate over every subset of the candidates"),
];

pub const RANK_MODELS: Choices<RankModel> = &[
    (RankModel::Matrix, "matrix", "Each object's chance of each rank up to k"),
    (RankModel::Ukranks, "ukranks", "The likeliest object at each rank up to k"),
    (RankModel::Ptk, "ptk", "Every object whose chance of a rank up to k reaches the threshold"),
    (RankModel::Global, "global", "The k objects with the highest chance of a rank up to k"),
    (RankModel::ExpectedRank, "expected-rank", "The k lowest expected ranks"),
    (RankModel::ExpectedDistance, "expected-distance", "The k lowest expected distances"),
];

pub const RANK_METHODS: Choices<RankMethod> = &[
    (RankMethod::Auto, "auto", AUTO),
    (RankMethod::Psr, "psr", "In near-linear time, after Bernecker et al"),
    (RankMethod::Ylks, "ylks", "Afresh for each instance, in quadratic time, after Yi et al"),
];

pub const JOIN_METHODS: Choices<JoinMethod> = &[
    (JoinMethod::Auto, "auto", AUTO),
    (JoinMethod::Sketch, "sketch", "Bounds from the two objects' sketches"),
    (JoinMethod::Clusters, "clusters", "Bounds from k-means clusters, after Kriegel et al"),
    (JoinMethod::Ui, "ui", "Bounds from the UI-Trees; needs build --index ui"),
    (JoinMethod::Scan, "scan", "Nested loops over every pair of instances"),
];

pub const MATCH_METHODS: Choices<MatchMethod> = &[
    (MatchMethod::Auto, "auto", AUTO),
    (MatchMethod::Schedule, "schedule", "Pairs of R-tree pages, the highest bound first"),
    (MatchMethod::Sweep, "sweep", "A plane sweep, in one dimension or in two under L1"),
    (MatchMethod::Dc, "dc", "Divide and conquer over positions and weights"),
    (MatchMethod::Scan, "scan", "Nested loops over all points"),
];

pub fn one_of<T: Copy + Send + Sync>(choices: Choices<T>) -> impl TypedValueParser<Value = T> {
    let possible = |&(_, names, help): &(T, &'static str, &'static str)| {
        let mut names = names.split('|');
        PossibleValue::new(names.next().unwrap_or_default()).aliases(names).help(help)
    };
    PossibleValuesParser::new(choices.iter().map(possible)).try_map(move |given| {
        let chosen = choices.iter().find(|choice| possible(choice).matches(&given, true));
        chosen.map(|choice| choice.0).ok_or("it is none of the possible values")
    })
}
