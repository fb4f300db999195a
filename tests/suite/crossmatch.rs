//! `crossmatch` against its formula, worked out for every pair.

use std::f64::consts::{PI, TAU};

use hazedb::{
    Area, Builder, CancelFlag, Component, Counterpart, CrossmatchQuery, Database, Error, Metric,
    Object, Space, Spread,
};
use rand::RngExt;
use rand_pcg::Pcg64;

use crate::model::{self, best_first};
use crate::support::{Scratch, assert_fails, assert_same_rows, seeded};

type PairRows = Vec<([String; 2], f64)>;

fn build(scratch: &Scratch, name: &str, objects: &[Object]) -> Database {
    Builder::new(scratch.path(name)).force(true).build(objects.to_vec()).unwrap()
}

fn counterparts([left, right]: &[Database; 2], query: &CrossmatchQuery) -> Vec<Counterpart> {
    left.crossmatch(right, query).unwrap().map(Result::unwrap).collect()
}

fn rows(files: &[Database; 2], query: &CrossmatchQuery) -> PairRows {
    let rows = counterparts(files, query).into_iter();
    rows.map(|row| ([row.left, row.right], row.probability)).collect()
}

fn gaussians(rng: &mut Pcg64, count: usize, dimensions: usize, cuts: &[f64]) -> Vec<Object> {
    let side = 400f64.powf(1.0 / dimensions as f64);
    let mut objects = Vec::new();
    for id in 0..count {
        let parts = 1 + id % 7 / 5;
        let centres: Vec<Vec<f64>> = (0..parts)
            .map(|_| (0..dimensions).map(|_| rng.random_range(0.0..side)).collect())
            .collect();
        let components = centres.iter().map(|centre| {
            let spread = Spread::Round(rng.random_range(0.05..0.6));
            let truncate = cuts[id % cuts.len()];
            (Component::Gaussian { centre, spread, truncate }, 1.0 / parts as f64)
        });
        let object = Object::from_components(id.to_string(), components).unwrap();
        objects.push(object.with_confidence([1.0, 1.0, 0.5, 1.0, 0.0][id % 11 % 5]).unwrap());
    }
    objects
}

fn sigma_and_cut(component: Component<'_>) -> [f64; 2] {
    match component {
        Component::Gaussian { spread: Spread::Round(sigma), truncate, .. } => [sigma, truncate],
        other => panic!("{other:?}"),
    }
}

fn overlap(left: &Object, right: &Object) -> f64 {
    let mut overlap = 0.0;
    for (a, a_weight) in left.components() {
        for (b, b_weight) in right.components() {
            let [a_sigma, a_cut] = sigma_and_cut(a);
            let [b_sigma, b_cut] = sigma_and_cut(b);
            let sigma = a_sigma.hypot(b_sigma);
            let sigmas = model::distance(a.position(), b.position(), Metric::L2) / sigma;
            if sigmas <= a_cut.max(b_cut) {
                let peak = (TAU.sqrt() * sigma).powi(-(a.position().len() as i32));
                overlap += a_weight * b_weight * peak * (-sigmas * sigmas / 2.0).exp();
            }
        }
    }
    overlap
}

fn by_the_formula([left, right]: &[Vec<Object>; 2], area: f64, prior: f64) -> PairRows {
    let mut rows = PairRows::new();
    for a in left {
        let odds = |b| overlap(a, b) / (right.len() as f64 / area) * prior / (1.0 - prior);
        let total = 1.0 + right.iter().map(odds).sum::<f64>();
        for b in right.iter().filter(|b| odds(b) > 0.0) {
            rows.push(([a.id().to_owned(), b.id().to_owned()], odds(b) / total));
        }
    }
    best_first(&mut rows);
    rows
}

#[test]
fn probabilities_follow_the_formula_whatever_the_cuts() {
    let scratch = Scratch::new();
    let rng = &mut seeded(15);
    let scenes: [(usize, [&[f64]; 2]); 6] = [
        (1, [&[5.0], &[5.0]]),
        (2, [&[5.0], &[5.0]]),
        (2, [&[0.5], &[5.0]]),
        (2, [&[5.0, 1.0], &[0.3, 2.0, 6.0]]),
        (3, [&[3.0], &[3.0]]),
        (5, [&[5.0], &[4.0]]),
    ];
    for (dimensions, cuts) in scenes {
        let objects = cuts.map(|cuts| gaussians(rng, 250, dimensions, cuts));
        let files = [build(&scratch, "a", &objects[0]), build(&scratch, "b", &objects[1])];
        let query = CrossmatchQuery::new(400.0).prior(0.8);
        let all = by_the_formula(&objects, 400.0, 0.8);
        assert!(all.len() > 200);
        assert_same_rows(&rows(&files, &query), &all, 1e-9, &cuts);

        let mut likely: PairRows = all.iter().filter(|row| row.1 >= 0.2).cloned().collect();
        let query = query.threshold(0.2);
        assert_same_rows(&rows(&files, &query), &likely, 1e-9, &cuts);
        let mut seen = std::collections::BTreeSet::new();
        likely.retain(|row| seen.insert(row.0[0].clone()));
        assert_same_rows(&rows(&files, &query.best(true)), &likely, 1e-9, &cuts);
    }
}

#[test]
fn a_small_budget_weighs_pairs_twice_and_changes_nothing() {
    let scratch = Scratch::new();
    let rng = &mut seeded(16);
    let wide = |id: u32| {
        let centre = [f64::from(id), 0.0];
        Object::new(id.to_string(), Component::gaussian(&centre, 20.0)).unwrap()
    };
    let left: Vec<Object> = (0..40).map(wide).collect();
    let files =
        [build(&scratch, "a", &left), build(&scratch, "b", &gaussians(rng, 900, 2, &[5.0]))];
    for best in [false, true] {
        let query = CrossmatchQuery::new(400.0).best(best);
        let mut tight = files[0].crossmatch(&files[1], &query.clone().memory(1 << 20)).unwrap();
        let found: Vec<Counterpart> = tight.by_ref().map(Result::unwrap).collect();
        assert_eq!(found, counterparts(&files, &query));
        let cost = tight.cost();
        assert!(cost.distance_computations > cost.candidates * 3 / 2, "{cost:?}");
        assert_eq!(cost.candidates - cost.false_positives, found.len() as u64);
    }
}

#[test]
fn rivals_that_tie_go_by_id_and_a_mixture_is_measured_from_its_mean() {
    let scratch = Scratch::new();
    for dimensions in [2, 4] {
        let at = |x: f64, y: f64| [x, y, 0.0, 0.0][..dimensions].to_vec();
        let origin = at(0.0, 0.0);
        let ball = Object::new("ball", Component::Ball { centre: &origin, radius: 2.0 }).unwrap();
        let rivals = [
            Object::point("b", at(1.0, 0.0)).unwrap(),
            Object::from_points("a", [at(0.0, 1.0), at(0.0, -0.5)]).unwrap(),
            Object::point("c", at(0.0, 1.5)).unwrap(),
            Object::point("outside", at(1.5, 1.5)).unwrap(),
        ];
        let files = [build(&scratch, "a", &[ball]), build(&scratch, "b", &rivals)];
        let volume = if dimensions == 2 { 4.0 * PI } else { 8.0 * PI * PI };
        // Each of the three has odds of 1.
        let query = CrossmatchQuery::new(4.0 * volume);
        let found = counterparts(&files, &query);
        let places: Vec<_> = found.iter().map(|row| (&*row.right, row.distance)).collect();
        assert_eq!(places, [("a", 0.25), ("b", 1.0), ("c", 1.5)]);
        assert!(found.iter().all(|row| (row.probability - 0.25).abs() < 1e-12));
        assert_eq!(counterparts(&files, &query.best(true)), found[..1]);
    }
}

#[test]
fn exact_points_and_impossible_settings_are_refused() {
    let scratch = Scratch::new();
    let point = Object::point("p", [0.0, 0.0]).unwrap();
    let blur = Object::new("g", Component::gaussian(&[9.0, 9.0], 1.0)).unwrap();
    let mixed = build(&scratch, "mixed", &[point.clone(), blur]);
    let points = build(&scratch, "points", &[point]);
    let query = CrossmatchQuery::new(10.0);
    assert!(matches!(points.crossmatch(&points, &query), Err(Error::ExactPositions { .. })));
    assert_fails(mixed.crossmatch(&points, &query), &["\"p\" and \"p\"", "--sigma"]);
    assert_fails(mixed.crossmatch(&points, &CrossmatchQuery::new(0.0)), &["--area"]);
    assert_fails(mixed.crossmatch(&points, &query.clone().prior(1.0)), &["--prior"]);
    assert_fails(mixed.query(query), &["second file"]);
}

#[test]
fn areas_take_squared_units_on_the_sphere() {
    let on_sphere = |text: &str| text.parse::<Area>()?.in_space(Space::Sphere);
    assert_eq!(on_sphere("1e2").unwrap(), 100.0);
    assert_eq!(on_sphere("2 km²").unwrap(), 2e6);
    assert_eq!(on_sphere("5m^2").unwrap(), 5.0);
    let whole = 4.0 * PI * Space::SPHERE_RADIUS.powi(2);
    assert!((on_sphere("41252.96125deg2").unwrap() / whole - 1.0).abs() < 1e-9);
    for text in ["2deg", "3^2", "deg2", "2acre2", ""] {
        assert_fails(on_sphere(text), &["2deg2"]);
    }
    assert_fails("2km2".parse::<Area>().unwrap().in_space(Space::Flat(2)), &["plain number"]);
}

#[test]
fn a_large_file_is_read_whole_only_once_its_cuts_differ() {
    let scratch = Scratch::new();
    let rng = &mut seeded(17);
    let mut objects = [gaussians(rng, 1, 2, &[5.0]), gaussians(rng, 3000, 2, &[5.0])];
    let left = build(&scratch, "a", &objects[0]);
    drop(build(&scratch, "b", &objects[1]));
    let files = [left, Database::open_writable(scratch.path("b")).unwrap()];
    let query = CrossmatchQuery::new(400.0);
    let filter_requests =
        || files[0].crossmatch(&files[1], &query).unwrap().cost().filter.page_requests;
    let with_equal_cuts = filter_requests();

    let spread = Spread::Round(50.0);
    let wide = Component::Gaussian { centre: &[100.0, 0.0], spread, truncate: 0.1 };
    objects[1].push(Object::new("wide", wide).unwrap());
    let mut transaction = files[1].transaction().unwrap();
    transaction.insert(&objects[1][3000]).unwrap();
    transaction.commit().unwrap();
    assert!(files[1].check().unwrap().damage.is_empty());
    assert!(filter_requests() > 4 * with_equal_cuts);
    let found = rows(&files, &query);
    assert!(found.iter().any(|row| row.0[1] == "wide"));
    assert_same_rows(&found, &by_the_formula(&objects, 400.0, 0.5), 1e-9, &query);
}

#[test]
fn it_reports_progress_and_stops_when_told() {
    let scratch = Scratch::new();
    let database = build(&scratch, "a", &gaussians(&mut seeded(18), 1000, 2, &[5.0]));
    let flag = CancelFlag::new();
    let watched = database.snapshot().cancel_flag(flag.clone()).progress(move |_| flag.cancel());
    let outcome = watched.crossmatch(&database, &CrossmatchQuery::new(400.0));
    assert!(matches!(outcome, Err(Error::Cancelled)));
}

#[cfg(feature = "cli")]
#[test]
fn the_program_notes_samples_only_where_it_used_them_and_points_here() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,x,y,sigma\na,0,0,1\nb,1,1,1\n");
    scratch.run("build in.csv -o db");
    let notes = |command: &str| scratch.exits(0, command).1;
    assert!(notes("match db --lambda 1 --top 1").contains("hazedb crossmatch"));
    assert!(notes("join db --within 1 --metric l1").contains("samples"));
    assert_eq!(notes("join db --within 1"), "");
    assert_eq!(notes("crossmatch db db --area 100"), "");
    assert!(scratch.exits(2, "crossmatch db db").1.contains("--area"));
}

#[test]
fn a_few_scattered_objects_open_only_the_leaves_near_them() {
    let scratch = Scratch::new();
    let lattice = (0..200 * 200).map(|id| {
        Object::point(id.to_string(), [f64::from(id % 200), f64::from(id / 200)]).unwrap()
    });
    let corners = [[5.0, 5.0], [5.0, 195.0], [195.0, 5.0], [195.0, 195.0]];
    let few =
        corners.map(|at| Object::new(format!("{at:?}"), Component::gaussian(&at, 0.1)).unwrap());
    let left = build(&scratch, "a", &few);
    let right = build(&scratch, "b", &lattice.collect::<Vec<_>>());
    let mut found = left.crossmatch(&right, &CrossmatchQuery::new(4e4)).unwrap();
    assert_eq!(found.by_ref().count(), 4);
    assert!(found.cost().filter.page_requests < 40, "{:?}", found.cost());
}
