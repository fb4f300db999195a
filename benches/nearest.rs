//! `knn` on the kNN paper's rectangles, `rank` on the ranking paper's clouds, and both on records.
//!
//! The records lie in the regions of the GeoJSON file `HAZEDB_REGIONS`, or in made-up ones.

mod support;

use hazedb::recipes::{RecordsWorkload, Scatter};
use hazedb::{
    Builder, Component, Cost, KnnMethod, KnnQuery, Object, RankMethod, RankModel, RankQuery, Region,
};
use support::{assert_same_rows, count, mean};

const RECORDS: usize = 2_000_000;
const RECORD_QUERIES: usize = 200;

fn main() {
    let folder = support::folder();
    let builder = || Builder::new(folder.path().join("db.haze")).force(true);

    let recipe = Scatter::rectangles(53_144);
    let database = builder().try_build(recipe.objects()).unwrap();
    println!("| k | candidates | gvr, ms | basic, ms | gvr / basic |");
    for k in 1..=9 {
        let mut gvr: Vec<Cost> = Vec::new();
        let mut basic: Vec<Cost> = Vec::new();
        for at in recipe.query_points(if k < 8 { 50 } else { 10 }) {
            let query = KnnQuery::new(at, k, 0.1).max_subsets(u64::MAX);
            let answers = [KnnMethod::Gvr, KnnMethod::Basic]
                .map(|method| database.knn(&query.clone().method(method)).unwrap());
            let [by_gvr, by_basic] = answers.each_ref().map(|answer| {
                answer.iter().map(|set| (set.ids.to_vec(), set.probability)).collect()
            });
            assert_same_rows(by_gvr, by_basic);
            gvr.push(answers[0].cost().clone());
            basic.push(answers[1].cost().clone());
        }
        let (loaded, gvr, basic) =
            (mean(&gvr, |cost| cost.candidates as f64), mean(&gvr, ms), mean(&basic, ms));
        println!("| {k} | {loaded:.1} | {gvr:.2} | {basic:.2} | {:.2}% |", 100.0 * gvr / basic);
    }

    let recipe = Scatter::ranking(1_000_000);
    let database = builder().try_build(recipe.objects()).unwrap();
    let cold = |at| {
        database.clear_pool();
        database.rank(&RankQuery::new(at, 100)).unwrap().cost().clone()
    };
    let costs: Vec<Cost> = recipe.query_points(20).map(cold).collect();
    let share =
        100.0 * mean(&costs, |cost| cost.page_reads() as f64) / database.info().pages as f64;
    println!(
        "a million objects, k = 100, empty pool: {:.1} ms, reading {share:.2}% of the file",
        mean(&costs, ms)
    );

    // At a fixed k, the less likely objects are to exist, the more of them are browsed.
    println!("| instances browsed | psr, ms | ylks, ms |");
    for confidence in [0.8, 0.4, 0.2, 0.1] {
        let database = builder()
            .try_build(Scatter::ranking(20_000).objects().map(|o| o?.with_confidence(confidence)))
            .unwrap();
        let [psr, ylks] = [RankMethod::Psr, RankMethod::Ylks].map(|method| {
            database.rank(&RankQuery::new([5.0; 3], 100).method(method)).unwrap().cost().clone()
        });
        println!("| {} | {:.1} | {:.0} |", count(&psr, "instances_browsed"), ms(&psr), ms(&ylks));
    }

    records(builder());
}

fn ms(cost: &Cost) -> f64 {
    cost.time().as_secs_f64() * 1e3
}

/// The nearest record to points that lie as the records do. A tenth of the discs have a radius of 30 km.
fn records(builder: Builder<'_>) {
    let geojson = match std::env::var_os("HAZEDB_REGIONS") {
        Some(file) => std::fs::read_to_string(file).expect("a readable file of regions"),
        None => RecordsWorkload::made_up_regions(),
    };
    let regions = Region::parse_named_polygons(&geojson).unwrap();
    let workload =
        |seed| RecordsWorkload::new(regions.iter().map(|(_, region)| region), seed).unwrap();
    let discs = workload(1);
    let discs = discs.records(RECORDS).unwrap().map(|record| {
        let centre = [record.longitude, record.latitude];
        let disc = Component::Ball { centre: &centre, radius: record.radius };
        Object::new(record.id.to_string(), disc)?.on_sphere()
    });
    let database = builder.try_build(discs).unwrap();

    let mut knn = Vec::new();
    let mut rank = Vec::new();
    for place in workload(2).records(RECORD_QUERIES).unwrap() {
        let at = [place.longitude, place.latitude];
        database.clear_pool();
        knn.push(database.knn(&KnnQuery::new(at, 1, 0.01)).unwrap().cost().clone());
        database.clear_pool();
        let query = RankQuery::new(at, 1).model(RankModel::Ptk).threshold(0.01);
        rank.push(database.rank(&query).unwrap().cost().clone());
    }
    println!("| records, k = 1, threshold 0.01 | rows | objects loaded | page reads | ms |");
    for (name, costs) in [("knn", knn), ("rank --model ptk", rank)] {
        let rows = mean(&costs, |cost| cost.results as f64);
        let loaded = mean(&costs, |cost| cost.candidates as f64);
        let reads = mean(&costs, |cost| cost.page_reads() as f64);
        println!("| {name} | {rows:.1} | {loaded:.0} | {reads:.0} | {:.2} |", mean(&costs, ms));
    }
}
