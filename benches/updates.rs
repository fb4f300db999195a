//! What updates cost on the CA workload, and how a file wears under them.

mod support;

use std::time::Instant;

use hazedb::recipes::CaWorkload;
use hazedb::{Builder, Database, Index, Object, RangeMethod, RangeQuery, Region};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

/// An object of the workload's kind, at the place of a random one.
fn moved(id: String, places: &[[f64; 2]], rng: &mut Pcg64) -> Object {
    let alone = CaWorkload::new(vec![places[rng.random_range(0..places.len())]], rng.random());
    let cloud = alone.objects().next().unwrap().unwrap();
    Object::from_points(id, cloud.components().map(|(point, _)| point.position())).unwrap()
}

fn cold_reads(database: &Database, workload: &CaWorkload, method: RangeMethod) -> f64 {
    let reads = workload.queries(200).map(|query| {
        database.clear_pool();
        let circle = RangeQuery::new(Region::circle(query.centre, 1000.0).unwrap());
        database
            .range_ids(&circle.threshold(query.threshold).method(method))
            .unwrap()
            .cost()
            .page_reads()
    });
    reads.sum::<u64>() as f64 / 200.0
}

fn main() {
    let (workload, folder, rng) =
        (support::workload(), support::folder(), &mut Pcg64::seed_from_u64(1));
    let places: Vec<[f64; 2]> = workload.queries(1_000_000).map(|query| query.centre).collect();
    let path = folder.path().join("ca.haze");
    let objects =
        Builder::new(&path).index(Index::UI).try_build(workload.objects()).unwrap().info().objects;
    let database = Database::open_writable(&path).unwrap();
    let commit = |batch: &[Object]| {
        let mut transaction = database.transaction().unwrap();
        batch.iter().for_each(|object| transaction.replace(object).unwrap());
        transaction.commit().unwrap().pages_written
    };

    let batch: Vec<Object> = (0..1000).map(|i| moved(format!("batch {i}"), &places, rng)).collect();
    let started = Instant::now();
    commit(&batch);
    println!("batch of 1,000: {:.2} ms for each object", started.elapsed().as_secs_f64());
    let written: u64 =
        (0..100).map(|i| commit(&[moved(format!("single {i}"), &places, rng)])).sum();
    println!(
        "one-object commit: {:.1} pages written, of {}",
        written as f64 / 100.0,
        database.info().pages
    );

    let mut ids: Vec<u64> = (1..=objects).collect();
    for round in 1..=8 {
        ids.shuffle(rng);
        for batch in ids[..ids.len() / 2].chunks(1000) {
            commit(&batch.iter().map(|id| moved(id.to_string(), &places, rng)).collect::<Vec<_>>());
        }
        println!("half replaced {round} times: {} pages", database.info().pages);
        if round == 1 || round == 8 {
            let builder =
                Builder::new(folder.path().join("fresh.haze")).index(Index::UI).force(true);
            let fresh = builder.try_build(database.objects()).unwrap();
            for method in [RangeMethod::Sketch, RangeMethod::Ui, RangeMethod::Rtree] {
                let [worn, fresh] =
                    [&database, &fresh].map(|file| cold_reads(file, &workload, method));
                println!(
                    "  {method:?}: {worn:.0} reads, {:.2} times a fresh build's {fresh:.0}",
                    worn / fresh
                );
            }
        }
    }
    assert_eq!(database.check().unwrap().damage, []);
}
