//! Many regions answer as each does alone, and several threads as one does.

use hazedb::*;
use rand::RngExt;

use super::{answer, rows_of};
use crate::columns::model::{with_columns, with_values};
use crate::model::{self, Shape};
use crate::support::{Scratch, assert_fails, seeded};

#[test]
fn many_regions_answer_as_each_does_alone() {
    let rng = &mut seeded(1);
    let objects = model::objects(rng, 500, 2, &[1, 2, 9, 70]);
    let objects: Vec<Object> = objects.into_iter().map(|object| with_values(rng, object)).collect();
    let scratch = Scratch::new();
    let database = with_columns(scratch.builder()).build(objects).unwrap();
    let mut regions = vec![("empty".to_owned(), Region::circle([-99.0, 0.0], 1.0).unwrap())];
    regions
        .extend((0..30).map(|index| ((index % 9).to_string(), Shape::random(rng, 2).region().0)));

    let assert_same = |many: Query, one: &dyn Fn(Region) -> Query| {
        let mut wanted = Vec::new();
        for (label, region) in &regions {
            let rows = rows_of(&database, one(region.clone()));
            wanted.extend(rows.iter().map(|row| format!("{label},{row}")));
        }
        assert!(wanted.len() > 30);
        assert_eq!(rows_of(&database, many), wanted);
    };
    let condition = || "year > 0".parse().unwrap();
    for threads in [1, 3] {
        let many = || OverlayQuery::new(regions.clone()).threads(threads);
        assert_same(many().into(), &|region| RangeQuery::new(region).into());
        assert_same(many().top(3).filter(condition()).select(["seen"]).into(), &|region| {
            RangeQuery::new(region).top(3).filter(condition()).select(["seen"]).into()
        });
        assert_same(many().threshold(0.5).ids_only().into(), &|region| {
            Query::RangeIds(RangeQuery::new(region).threshold(0.5))
        });
        assert_same(many().estimate().into(), &|region| {
            Query::RangeEstimate(RangeQuery::new(region))
        });
        let many = || CountQuery::regions(regions.clone()).threads(threads);
        assert_same(many().into(), &|region| CountQuery::new(region).into());
        assert_same(many().by(["wild"]).filter(condition()).into(), &|region| {
            CountQuery::new(region).by(["wild"]).filter(condition()).into()
        });
    }

    let mut rows = database.query(OverlayQuery::new(regions.clone())).unwrap();
    let row_count: usize = rows.by_ref().map(|batch| batch.unwrap().num_rows()).sum();
    let costs = rows.take_region_costs().unwrap();
    assert_eq!(costs.len(), regions.len());
    assert_eq!(rows.cost().results, row_count as u64);
    assert_eq!(rows.cost().page_requests(), costs.iter().map(Cost::page_requests).sum::<u64>());

    // Only under a cold batch does the same region cost as much the second time.
    let twice = [0, 1].map(|_| ("same", Region::circle([20.0, 20.0], 9.0).unwrap()));
    let queries = [OverlayQuery::new(twice).filter(condition()).into()];
    for is_cold in [false, true] {
        let compare_costs = |_, rows: Result<Rows>| -> Result<()> {
            let mut rows = rows?;
            assert_eq!(rows.by_ref().count(), 2);
            let costs = rows.take_region_costs().unwrap();
            assert_eq!(costs[0].page_requests() == costs[1].page_requests(), is_cold);
            assert_eq!(costs[1].page_reads() > 0, is_cold);
            Ok(())
        };
        database.batch().threads(1).cold(is_cold).run(&queries, compare_costs).unwrap();
    }

    let many = || OverlayQuery::new(regions.clone());
    assert_fails(database.query(many().threshold(2.0)), &["threshold"]);
    assert_fails(database.query(many().select(["colour"])), &["colour"]);
    assert_fails(database.query(many().select(["year"]).estimate()), &["--select"]);

    let flag = CancelFlag::new();
    let mut rows = database.snapshot().cancel_flag(flag.clone()).query(many()).unwrap();
    rows.next().unwrap().unwrap();
    flag.cancel();
    assert!(matches!(rows.next(), Some(Err(Error::Cancelled))));
}

#[test]
fn a_large_answer_is_the_same_on_several_threads() {
    let rng = &mut seeded(2);
    let disc = |index: i64| -> Result<Object> {
        let centre = &[rng.random_range(0.0..100.0), rng.random_range(0.0..100.0)];
        let radius = if index % 50 == 0 { 9.0 } else { 0.1 };
        let object = Object::new(index.to_string(), Component::Ball { centre, radius })?;
        Ok(object.with_value("number", index))
    };
    let scratch = Scratch::new();
    let database = scratch.builder().try_build((0..40_000).map(disc)).unwrap();
    let teeth = (0..=40).map(|step| [2.5 * f64::from(step), [3.0, 97.0][step as usize % 2]]);
    let comb = RangeQuery::new(Region::polygon(teeth).unwrap());
    let filtered = comb.clone().filter("number > 999".parse().unwrap()).select(["number"]);
    for query in [comb, filtered.threshold(0.3)] {
        for kind in [Query::Range, Query::RangeIds] {
            let (on_one, cost) = answer(&database, kind(query.clone().threads(1)));
            let (on_three, shared_cost) = answer(&database, kind(query.clone().threads(3)));
            assert!(on_one.len() > 15_000 && on_one == on_three);
            assert_eq!(cost.candidates, shared_cost.candidates);
        }
    }
}
