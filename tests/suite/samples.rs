//! The samples that stand in for continuous components, as queries show them.

use std::collections::BTreeMap;

use hazedb::{Component, Database, MatchQuery, Object, RangeQuery, Region};

use crate::support::{Scratch, rows};

fn ball(id: &str, centre: &[f64]) -> Object {
    Object::new(id, Component::Ball { centre, radius: 1.0 }).unwrap()
}

#[test]
fn identical_discs_have_no_coincident_samples() {
    let scratch = Scratch::new();
    let database = scratch.builder().build([ball("a", &[0.0; 2]), ball("b", &[0.0; 2])]).unwrap();
    let lambda = 1000.0;
    let query = MatchQuery::new(lambda).samples(16).top(1);
    let best = database.matches(None, &query).unwrap().next().unwrap().unwrap();
    let if_coincident = lambda / (16.0 * 16.0);
    assert!(best.value < if_coincident / 2.0, "{best:?}");
}

#[test]
fn an_object_keeps_its_own_samples_whatever_its_number_and_order() {
    const DIMENSIONS: usize = 5;
    let scratch = Scratch::new();
    let centres: Vec<[f64; DIMENSIONS]> =
        (0..9).map(|step| [f64::from(step) / 30.0; DIMENSIONS]).collect();
    let mut components: Vec<_> =
        centres.iter().map(|centre| (Component::Ball { centre, radius: 1.0 }, 0.0625)).collect();
    let query = RangeQuery::new(Region::circle([0.3; DIMENSIONS], 1.0).unwrap());
    let answer = |database: Database| BTreeMap::from_iter(rows(&database, &query));

    let twins = ["a", "b"].map(|id| Object::from_components(id, components.clone()));
    let first = answer(scratch.builder().try_build(twins).unwrap());
    assert!(first["a"] != first["b"] && (first["a"] - first["b"]).abs() < 0.005, "{first:?}");

    components.reverse();
    let others = (0..20).map(|id| ball(&id.to_string(), &[f64::from(id) - 10.0; DIMENSIONS]));
    let objects = others.chain([Object::from_components("b", components).unwrap()]);
    let second = answer(scratch.builder().build(objects).unwrap());
    assert!((second["b"] - first["b"]).abs() < 1e-12, "{first:?} {second:?}");
}
