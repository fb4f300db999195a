//! From a query's keywords to the library's queries. A keyword is the program's flag of that name.

use std::sync::{Arc, LazyLock};

use arrow_array::RecordBatchReader;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use hazedb::{
    Area, CountQuery, CrossmatchQuery, Distance, Info, JoinQuery, KnnQuery, MatchQuery, Origin,
    OverlayQuery, Query, RangeQuery, RankQuery,
};
use pyo3::prelude::*;

use crate::errors::{Remark, Result, argument};
use crate::ids::IdTypes;
use crate::keywords::{Keywords, Settings};
use crate::regions::{FoundRegions, RegionRequest};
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
    /// Whether their rows follow the column `query`, which counts them from 1.
    pub are_numbered: bool,
    pub remarks: Vec<Remark>,
}

impl Request {
    pub fn new(kind: &str, mut keywords: Keywords<'_>) -> Result<Request> {
        let memory = keywords.peek("memory", bytes)?;
        let plots = keywords.switch("plot")?;
        let plan = match kind {
            "range" => range(&mut keywords, plots)?,
            "count" => counts(&mut keywords)?,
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
    fn of_one(make: impl Fn(&Info) -> Result<Query> + Send + Sync + 'static) -> Plan {
        let make = move |file: &Info| Ok(Queries::one(make(file)?, Vec::new()));
        Plan { make: Box::new(make), is_small: false }
    }

    fn of_regions(
        regions: RegionRequest,
        query: impl Fn(FoundRegions) -> Query + Send + Sync + 'static,
    ) -> Plan {
        let is_small = regions.is_small();
        let make = move |file: &Info| {
            let (found, notices) = regions.read(file)?;
            Ok(Queries::one(query(found), Remark::of_all(&notices)))
        };
        Plan { make: Box::new(make), is_small }
    }
}

impl Queries {
    fn one(query: Query, remarks: Vec<Remark>) -> Queries {
        Queries { queries: vec![query], stand_in: None, are_numbered: false, remarks }
    }

    /// The query that gives the answer its columns.
    pub fn first(&self) -> Result<&Query> {
        self.queries.first().or(self.stand_in.as_ref()).ok_or_else(|| argument("give a query"))
    }

    /// The library's columns as the package gives them.
    pub fn schema(&self, own: &Schema, id_types: &IdTypes) -> Result<SchemaRef> {
        let first = self.first()?;
        let fields = own.fields().iter().map(|field| id_types.retyped(field, first));
        let numbers = self.are_numbered.then(|| Field::new("query", DataType::Int64, false));
        Ok(Arc::new(Schema::new(Vec::from_iter(numbers.into_iter().chain(fields)))))
    }
}

/// The queries of one region and of many are two types with the same methods.
macro_rules! range_settings {
    ($keywords:expr, $Query:ident) => {
        $keywords
            .for_builder()
            .take("threshold", probability, $Query::threshold)?
            .take("top", count, $Query::top)?
            .take("metric", parsed, $Query::metric)?
            .take("samples", count, $Query::samples)?
            .take("method", parsed, $Query::method)?
            .take("where", parsed, $Query::filter)?
            .take("select", names, $Query::select)?
            .settings()
    };
}

fn range(keywords: &mut Keywords<'_>, plots: bool) -> Result<Plan> {
    let regions = RegionRequest::new(keywords)?;
    let estimates = keywords.switch("estimate")?;
    let ids_only = keywords.switch("ids_only")?;
    if plots && (estimates || keywords.has("top")) {
        return Err(argument("a plot shows how each object was decided; drop top= and estimate="));
    }
    let of_many = if regions.may_be_many() {
        range_settings!(keywords.clone(), OverlayQuery)
    } else {
        Settings::none()
    };
    let of_one = range_settings!(keywords, RangeQuery);
    let one = move |region| {
        let query = of_one.apply(RangeQuery::new(region));
        match (estimates, ids_only) {
            (true, _) => Query::RangeEstimate(query),
            (false, true) => Query::RangeIds(query),
            (false, false) => Query::Range(query),
        }
    };
    let many = move |regions| {
        let query = of_many.apply(OverlayQuery::new(regions));
        Query::Overlay(match (estimates, ids_only) {
            (true, _) => query.estimate(),
            (false, true) => query.ids_only(),
            (false, false) => query,
        })
    };
    Ok(Plan::of_regions(regions, move |found| match found {
        FoundRegions::One(region) => one(region),
        FoundRegions::Many(regions) => many(regions),
    }))
}

fn counts(keywords: &mut Keywords<'_>) -> Result<Plan> {
    let settings = keywords
        .for_builder()
        .take("by", names, CountQuery::by)?
        .take("where", parsed, CountQuery::filter)?
        .take("metric", parsed, CountQuery::metric)?
        .take("samples", count, CountQuery::samples)?
        .take("memory", bytes, CountQuery::memory)?
        .settings();
    let grid = keywords.optional("grid", number)?;
    if grid.is_some() == RegionRequest::is_given(keywords) {
        return Err(argument("say where to count, with either a region or grid="));
    }
    if let Some(size) = grid {
        RegionRequest::expect_none(keywords)?;
        return Ok(Plan::of_one(move |_| Ok(settings.apply(CountQuery::grid(size)).into())));
    }
    Ok(Plan::of_regions(RegionRequest::new(keywords)?, move |found| {
        Query::Count(settings.apply(match found {
            FoundRegions::One(region) => CountQuery::new(region),
            FoundRegions::Many(regions) => CountQuery::regions(regions),
        }))
    }))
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
        let anywhere = || settings.apply(Origin::new(vec![0.0; file.space.dimensions()]));
        Ok(Queries {
            stand_in: points.coordinates.is_empty().then(|| query(anywhere())),
            queries: origins.map(&query).collect(),
            are_numbered: are_many,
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
    Ok(Plan::of_one(move |file| {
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
        .take("block_size", count, MatchQuery::block_size)?
        .take("block_method", parsed, MatchQuery::block_method)?
        .take("where", parsed, MatchQuery::filter)?
        .take("right_where", parsed, MatchQuery::right_filter)?
        .take("same", text, MatchQuery::same)?
        .take("select", names, MatchQuery::select)?
        .settings();
    Ok(Plan::of_one(move |_| Ok(settings.apply(MatchQuery::new(lambda)).into())))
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
    Ok(Plan::of_one(move |file| {
        Ok(settings.apply(CrossmatchQuery::new(area.in_file(file)?)).into())
    }))
}
