//! How soon work stops once its cancel flag is set. Each job is cancelled at moments spread over its run.

mod support;

use std::f64::consts::TAU;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use hazedb::recipes::{RecordsWorkload, Scatter};
use hazedb::*;

type Outcome<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const RECORDS: usize = 2_000_000;
const MOMENTS: u32 = 8;
/// Some of the jobs would take hours, so only this much of their start is tried.
const LONGEST_RUN: Duration = Duration::from_secs(3);

/// Cancels a job after some time. Returns how much longer it ran, or how long it took if it ended first.
fn cancel_after(delay: Duration, job: &dyn Fn(CancelFlag) -> Result<()>) -> Outcome<Run> {
    let flag = CancelFlag::new();
    let started = Instant::now();
    std::thread::scope(|scope| {
        let (ended, has_ended) = std::sync::mpsc::channel::<()>();
        let timer_flag = flag.clone();
        let timer = scope.spawn(move || {
            let _ = has_ended.recv_timeout(delay);
            timer_flag.cancel();
            Instant::now()
        });
        let outcome = job(flag);
        let stopped = Instant::now();
        drop(ended);
        let cancelled = timer.join().map_err(|_| "the timer panicked")?;
        match outcome {
            Ok(()) | Err(Error::Cancelled | Error::OverBudget { .. }) => Ok(Run {
                time: stopped - started,
                after_the_flag: stopped.saturating_duration_since(cancelled),
            }),
            Err(other) => Err(other.into()),
        }
    })
}

struct Run {
    time: Duration,
    after_the_flag: Duration,
}

fn measure(name: &str, job: impl Fn(CancelFlag) -> Result<()>) -> Outcome<()> {
    let first = cancel_after(LONGEST_RUN, &job)?;
    let mut longest = first.after_the_flag;
    for moment in 0..MOMENTS {
        let delay = first.time.min(LONGEST_RUN) * (2 * moment + 1) / (2 * MOMENTS);
        longest = longest.max(cancel_after(delay, &job)?.after_the_flag);
    }
    let milliseconds = longest.as_secs_f64() * 1e3;
    println!("| {name} | {:.1} | {milliseconds:.0} |", first.time.as_secs_f64());
    Ok(())
}

fn measure_query(name: &str, database: &Database, query: impl Into<Query>) -> Outcome<()> {
    let query = query.into();
    measure(name, |flag| {
        let mut rows = database.snapshot().cancel_flag(flag).query(query.clone())?;
        rows.try_for_each(|batch| batch.map(drop))
    })
}

fn write_records(path: &Path, count: usize, seed: u64) -> Outcome<Input> {
    let counties = Region::parse_named_polygons(&RecordsWorkload::made_up_regions())?;
    let workload = RecordsWorkload::new(counties.iter().map(|(_, county)| county), seed)?;
    let mut out = BufWriter::new(File::create(path)?);
    writeln!(out, "id,lon,lat,radius")?;
    for record in workload.records(count)? {
        writeln!(out, "{},{},{},{}", record.id, record.longitude, record.latitude, record.radius)?;
    }
    out.into_inner()?.sync_all()?;
    Ok(Input::new([path]))
}

/// A wavy ring through the middle of the records.
fn coast(vertices: u32) -> impl Iterator<Item = [f64; 2]> {
    (0..vertices).map(move |vertex| {
        let angle = TAU * f64::from(vertex) / f64::from(vertices);
        let radius = 8.0 + 0.2 * (500.0 * angle).sin();
        [-96.0 + radius * angle.cos(), 37.0 + radius * angle.sin()]
    })
}

fn main() -> Outcome<()> {
    let folder = support::folder();
    let path = |name: &str| folder.path().join(name);
    let input = write_records(&path("records.csv"), RECORDS, 1)?;
    let more = write_records(&path("more.csv"), RECORDS / 4, 2)?;
    println!("| Job | Seconds tried | Longest wait, ms |\n|---|--:|--:|");
    measure("build", |flag| {
        Builder::new(path("trial.haze")).force(true).cancel_flag(flag).build_from(&input).map(drop)
    })?;

    Builder::new(path("records.haze")).build_from(&input)?;
    let records = Database::open_writable(path("records.haze"))?;
    measure("insert", |flag| {
        records.transaction()?.cancel_flag(flag).insert_from(&more).map(drop)
    })?;
    measure("check", |flag| records.snapshot().cancel_flag(flag).check().map(drop))?;
    let everywhere = Region::rectangle([-180.0, -90.0], [180.0, 90.0])?;
    measure_query("range, every record", &records, RangeQuery::new(everywhere))?;
    measure_query("range, polygon", &records, RangeQuery::new(Region::polygon(coast(100_000))?))?;
    measure_query("range, line", &records, RangeQuery::new(Region::along(coast(5000), 2000.0)?))?;
    measure_query("count, grid", &records, CountQuery::grid(0.05))?;
    measure_query("join, discs", &records, JoinQuery::new(1000.0))?;
    measure("crossmatch, discs", |flag| {
        let query = CrossmatchQuery::new(8e12);
        records.snapshot().cancel_flag(flag).crossmatch(&records, &query).map(drop)
    })?;

    let rectangles =
        Builder::new(path("rectangles.haze")).try_build(Scatter::rectangles(50_000).objects())?;
    let centre = Scatter::rectangles(1).query_points(1).next().ok_or("no query point")?;
    let knn = KnnQuery::new(Origin::new(&centre), 30, 1e-4).max_subsets(u64::MAX);
    measure_query("knn, gvr", &rectangles, knn.clone())?;
    measure_query("knn, basic", &rectangles, knn.clone().method(KnnMethod::Basic))?;
    measure_query("knn, gvr, with 4 GiB", &rectangles, knn.memory(4 << 30))?;
    let rank = RankQuery::new(Origin::new(&centre), 1000).model(RankModel::Ptk);
    measure_query("rank, psr", &rectangles, rank.clone())?;
    measure_query("rank, ylks", &rectangles, rank.method(RankMethod::Ylks))?;

    let points =
        Builder::new(path("points.haze")).try_build(Scatter::weighted_points(RECORDS).objects())?;
    measure_query("join, scan", &points, JoinQuery::new(1.0).method(JoinMethod::Scan))?;
    for method in [MatchMethod::Schedule, MatchMethod::Sweep, MatchMethod::Dc, MatchMethod::Scan] {
        let query = MatchQuery::new(1.0).metric(Metric::L1).top(100_000).method(method);
        measure_query(&format!("match, {method}"), &points, query)?;
    }
    Ok(())
}
