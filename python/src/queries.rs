//! From a query's keywords to the library's queries. A keyword is the program's flag of that name.

use std::sync::LazyLock;

use arrow_array::RecordBatchReader;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use hazedb::{
    Area, CrossmatchQuery, Distance, Info, JoinQuery, KnnQuery, MatchQuery, Origin, Query,
    RangeQuery, RankQuery, Region,
};
use pyo3::prelude::*;

use crate::errors::{Remark, Result, argument};
use crate::keywords::Keywords;
use crate::regions::RegionRequest;
use crate::stream;
use crate::values::{
    boolean, bytes, count, names, number, numbers, parsed, probability, spelled, text, whole,
};

/// Asking the system reads files, which takes longer than a small query.
static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

/// One call's queries, and how they are run.
pub struct Request {
    pub plan: Plan,
    pub threads: usize,
    pub cold: bool,
    pub traces_pages: bool,
    pub plots: bool,
    pub memory: Option<usize>,
}

type MakeQueries = dyn Fn(&Info) -> Result<Queries> + Send + Sync;

pub struct Plan {
    /// Units and regions depend on the file.
    pub make: Box<MakeQueries>,
    /// Whether it is one query that usually takes microseconds.
    pub is_small: bool,
}

pub struct Queries {
    /// All have the same columns.
    pub queries: Vec<Query>,
    /// If there are none, a query that gives the answer its columns.
    pub stand_in: Option<Query>,
    pub labels: Labels,
    pub remarks: Vec<Remark>,
}

/// What tells the rows of several queries apart.
pub enum Labels {
    None,
    /// The column `query`, counted from 1.
    Numbers,
    /// The column `region`.
    Regions(Vec<String>),
}

impl Request {
    pub fn new(kind: &str, mut keywords: Keywords<'_>) -> Result<Request> {
        let memory = keywords.peek("memory", bytes)?;
        let plots = keywords.switch("plot")?;
        let plan = match kind {
            "range" => range(&mut keywords, plots)?,
            "knn" => knn(&mut keywords)?,
            "rank" => rank(&mut keywords)?,
            "join" => join(&mut keywords)?,
            "match" => matches(&mut keywords)?,
            "crossmatch" => crossmatch(&mut keywords)?,
            _ => return Err(argument(format!("there is no query {kind:?}"))),
        };
        let traces_pages = keywords.switch("trace_pages")?;
        // A trace is only of use if it is the order that the pool saw.
        let usual_threads = if traces_pages { 1 } else { *CORES };
        let threads = keywords.optional("threads", count)?.unwrap_or(usual_threads);
        let cold = keywords.switch("cold")?;
        keywords.finish(kind)?;
        Ok(Request { plan, threads, cold, traces_pages, plots, memory })
    }
}

impl Plan {
    fn of_pairs(make: impl Fn(&Info) -> Result<Query> + Send + Sync + 'static) -> Plan {
        let make = move |file: &Info| {
            let queries = vec![make(file)?];
            Ok(Queries { queries, stand_in: None, labels: Labels::None, remarks: Vec::new() })
        };
        Plan { make: Box::new(make), is_small: false }
    }
}

fn origin_of(file: &Info) -> Vec<f64> {
    vec![0.0; file.space.dimensions()]
}

fn range(keywords: &mut Keywords<'_>, plots: bool) -> Result<Plan> {
    let regions = RegionRequest::new(keywords)?;
    let estimates = keywords.switch("estimate")?;
    if plots && (estimates || keywords.has("top")) {
        return Err(argument("a plot shows how each object was decided; drop top= and estimate="));
    }
    let kind = match (estimates, keywords.switch("ids_only")?) {
        (true, _) => Query::RangeEstimate,
        (false, true) => Query::RangeIds,
        (false, false) => Query::Range,
    };
    let settings = keywords
        .for_builder()
        .take("threshold", probability, RangeQuery::threshold)?
        .take("top", count, RangeQuery::top)?
        .take("metric", parsed, RangeQuery::metric)?
        .take("samples", count, RangeQuery::samples)?
        .take("method", parsed, RangeQuery::method)?
        .take("where", parsed, RangeQuery::filter)?
        .take("select", names, RangeQuery::select)?
        .settings();
    let is_small = regions.is_small();
    let make = move |file: &Info| {
        let found = regions.read(file)?;
        let query = |region| kind(settings.apply(RangeQuery::new(region)));
        let anywhere = || Region::circle(origin_of(file), 0.0);
        Ok(Queries {
            stand_in: found.regions.is_empty().then(anywhere).transpose()?.map(query),
            queries: found.regions.into_iter().map(query).collect(),
            labels: found.labels.map_or(Labels::None, Labels::Regions),
            remarks: found.remarks,
        })
    };
    Ok(Plan { make: Box::new(make), is_small })
}

fn knn(keywords: &mut Keywords<'_>) -> Result<Plan> {
    let k = keywords.required("k", count)?;
    let threshold = keywords.required("threshold", probability)?;
    let settings = keywords
        .for_builder()
        .take("ids_only", boolean, KnnQuery::ids_only)?
        .take("max_subsets", whole, KnnQuery::max_subsets)?
        .take("memory", bytes, KnnQuery::memory)?
        .take("method", parsed, KnnQuery::method)?
        .settings();
    at_points(keywords, move |origin| settings.apply(KnnQuery::new(origin, k, threshold)).into())
}

fn rank(keywords: &mut Keywords<'_>) -> Result<Plan> {
    let k = keywords.required("k", count)?;
    let settings = keywords
        .for_builder()
        .take("model", parsed, RankQuery::model)?
        .take("threshold", probability, RankQuery::threshold)?
        .take("instances", boolean, RankQuery::instances)?
        .take("memory", bytes, RankQuery::memory)?
        .take("method", parsed, RankQuery::method)?
        .take("select", names, RankQuery::select)?
        .settings();
    at_points(keywords, move |origin| settings.apply(RankQuery::new(origin, k)).into())
}

/// One point or many, with their coordinates in a row.
struct Points {
    coordinates: Vec<f64>,
    dimensions: usize,
    are_many: bool,
}

/// The package gives many points as a table with a column of `Float64` for each axis.
fn points(value: &Bound<'_, PyAny>) -> Result<Points> {
    if value.is_instance_of::<pyo3::types::PyTuple>() {
        let coordinates = numbers(value)?;
        return Ok(Points { dimensions: coordinates.len(), coordinates, are_many: false });
    }
    let batches = stream::import(value)?;
    let dimensions = batches.schema().fields().len();
    let mut points = Points { coordinates: Vec::new(), dimensions, are_many: true };
    for batch in batches {
        let batch = batch?;
        let axes = batch.columns().iter().map(|axis| axis.as_primitive_opt::<Float64Type>());
        let axes: Vec<_> = axes.collect::<Option<_>>().ok_or_else(|| argument("give numbers"))?;
        for row in 0..batch.num_rows() {
            points.coordinates.extend(axes.iter().map(|axis| axis.value(row)));
        }
    }
    Ok(points)
}

fn at_points(
    keywords: &mut Keywords<'_>,
    query: impl Fn(Origin) -> Query + Send + Sync + 'static,
) -> Result<Plan> {
    let points = keywords.required("at", points)?;
    if points.dimensions == 0 {
        return Err(argument("at: give a point, like (3, 4), or several"));
    }
    let settings = keywords
        .for_builder()
        .take("metric", parsed, Origin::metric)?
        .take("samples", count, Origin::samples)?
        .take("where", parsed, Origin::filter)?
        .settings();
    let are_many = points.are_many;
    let make = move |file: &Info| {
        let positions = points.coordinates.chunks(points.dimensions);
        let origins = positions.map(|position| settings.apply(Origin::new(position)));
        Ok(Queries {
            stand_in: points.coordinates.is_empty().then(|| query(Origin::new(origin_of(file)))),
            queries: origins.map(&query).collect(),
            labels: if are_many { Labels::Numbers } else { Labels::None },
            remarks: Vec::new(),
        })
    };
    Ok(Plan { make: Box::new(make), is_small: !are_many })
}

fn join(keywords: &mut Keywords<'_>) -> Result<Plan> {
    let within: Distance = keywords.required("within", spelled)?;
    // Every row will be taken, so only a top-k gains from verifying pairs as they are asked for.
    let is_eager = !keywords.has("top");
    let settings = keywords
        .for_builder()
        .take("threshold", probability, JoinQuery::threshold)?
        .take("top", count, JoinQuery::top)?
        .take("ids_only", boolean, JoinQuery::ids_only)?
        .take("expected_distance", boolean, JoinQuery::expected_distance)?
        .take("clusters", count, JoinQuery::clusters)?
        .take("metric", parsed, JoinQuery::metric)?
        .take("samples", count, JoinQuery::samples)?
        .take("memory", bytes, JoinQuery::memory)?
        .take("method", parsed, JoinQuery::method)?
        .take("where", parsed, JoinQuery::filter)?
        .take("right_where", parsed, JoinQuery::right_filter)?
        .take("same", text, JoinQuery::same)?
        .take("select", names, JoinQuery::select)?
        .settings();
    Ok(Plan::of_pairs(move |file| {
        Ok(settings.apply(JoinQuery::new(within.in_file(file)?).eager(is_eager)).into())
    }))
}

fn matches(keywords: &mut Keywords<'_>) -> Result<Plan> {
    let lambda = keywords.required("lambda_", number)?;
    if !keywords.has("threshold") && !keywords.has("top") {
        return Err(argument("every pair has a score, so give threshold= or top="));
    }
    let settings = keywords
        .for_builder()
        .take("threshold", number, MatchQuery::threshold)?
        .take("top", count, MatchQuery::top)?
        .take("metric", parsed, MatchQuery::metric)?
        .take("samples", count, MatchQuery::samples)?
        .take("memory", bytes, MatchQuery::memory)?
        .take("method", parsed, MatchQuery::method)?
        .take("where", parsed, MatchQuery::filter)?
        .take("right_where", parsed, MatchQuery::right_filter)?
        .take("same", text, MatchQuery::same)?
        .take("select", names, MatchQuery::select)?
        .settings();
    Ok(Plan::of_pairs(move |_| Ok(settings.apply(MatchQuery::new(lambda)).into())))
}

fn crossmatch(keywords: &mut Keywords<'_>) -> Result<Plan> {
    let area: Area = keywords.required("area", spelled)?;
    let settings = keywords
        .for_builder()
        .take("prior", probability, CrossmatchQuery::prior)?
        .take("threshold", probability, CrossmatchQuery::threshold)?
        .take("best", boolean, CrossmatchQuery::best)?
        .take("samples", count, CrossmatchQuery::samples)?
        .take("memory", bytes, CrossmatchQuery::memory)?
        .take("where", parsed, CrossmatchQuery::filter)?
        .take("right_where", parsed, CrossmatchQuery::right_filter)?
        .take("same", text, CrossmatchQuery::same)?
        .take("select", names, CrossmatchQuery::select)?
        .settings();
    Ok(Plan::of_pairs(move |file| {
        Ok(settings.apply(CrossmatchQuery::new(area.in_file(file)?)).into())
    }))
}
