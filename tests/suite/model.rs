//! Random objects and regions, with brute force that shares no code with the engine.
//!
//! Coordinates are small integers, so that ties are common and this arithmetic is exact.

use hazedb::{Database, Index, Metric, Object, RangeMethod, RangeQuery, Region};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;

use crate::support::Instances;

pub const METRICS: [Metric; 3] = [Metric::L2, Metric::L1, Metric::Linf];
const SIDE: i32 = 40;

pub fn position(rng: &mut Pcg64, dimensions: usize) -> Vec<f64> {
    (0..dimensions).map(|_| rng.random_range(0..SIDE).into()).collect()
}

/// An object of any kind of weights: even, varied, partly zero, tiny, or summing to less than 1.
pub fn object(rng: &mut Pcg64, id: String, dimensions: usize, sizes: &[usize]) -> Object {
    let (centre, spread) = (position(rng, dimensions), *[0, 1, 4, 12].choose(rng).unwrap());
    let positions: Vec<Vec<f64>> = (0..*sizes.choose(rng).unwrap())
        .map(|_| centre.iter().map(|c| c + f64::from(rng.random_range(-spread..=spread))).collect())
        .collect();
    let object = if rng.random() {
        Object::from_points(id, positions)
    } else {
        let shares: Vec<f64> = (positions.iter())
            .map(|_| *[0.0, 1e-30, 1.0, 1.0, 2.0, 3.0, 40.0].choose(rng).unwrap())
            .collect();
        let total = shares.iter().sum::<f64>().max(1.0);
        Object::from_weighted_points(id, positions.iter().zip(shares.iter().map(|s| s / total)))
    };
    object.unwrap().with_confidence(*[1.0, 1.0, 1.0, 0.5, 0.9, 0.0].choose(rng).unwrap()).unwrap()
}

pub fn objects(rng: &mut Pcg64, count: usize, dimensions: usize, sizes: &[usize]) -> Vec<Object> {
    (0..count).map(|index| object(rng, format!("o{index}"), dimensions, sizes)).collect()
}

pub fn distance(a: &[f64], b: &[f64], metric: Metric) -> f64 {
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    match metric {
        Metric::L1 => gaps.sum(),
        Metric::Linf => gaps.fold(0.0, f64::max),
        _ => gaps.map(|gap| gap * gap).sum::<f64>().sqrt(),
    }
}

#[derive(Clone, Debug)]
pub enum Shape {
    Circle(Vec<f64>, f64, Metric),
    Rectangle(Vec<f64>, Vec<f64>),
    Polygon(Vec<[f64; 2]>),
    Along(Vec<[f64; 2]>, f64, Metric),
}

impl Shape {
    pub fn random(rng: &mut Pcg64, dimensions: usize) -> Shape {
        let (centre, metric) = (position(rng, dimensions), *METRICS.choose(rng).unwrap());
        let vertices = |rng: &mut Pcg64, counts: &[usize]| {
            (0..*counts.choose(rng).unwrap())
                .map(|_| position(rng, 2).try_into().unwrap())
                .collect()
        };
        match rng.random_range(0..if dimensions == 2 { 4 } else { 2 }) {
            0 => {
                let radius = distance(&centre, &position(rng, dimensions), metric).floor();
                Shape::Circle(centre, radius, metric)
            }
            1 => {
                let reach =
                    f64::from(rng.random_range(0..20)) + (dimensions as f64).min(25.0) - 1.0;
                let corner = |sign: f64| centre.iter().map(|c| c + sign * reach).collect();
                Shape::Rectangle(corner(-1.0), corner(1.0))
            }
            2 => Shape::Polygon(vertices(rng, &[3, 4, 7, 30])),
            _ => Shape::Along(vertices(rng, &[2, 3, 20]), rng.random_range(0..8).into(), metric),
        }
    }

    pub fn query(&self) -> RangeQuery {
        let (region, metric) = self.region();
        RangeQuery::new(region).metric(metric)
    }

    pub fn region(&self) -> (Region, Metric) {
        let (region, metric) = match self.clone() {
            Shape::Circle(centre, radius, metric) => (Region::circle(centre, radius), metric),
            Shape::Rectangle(low, high) => (Region::rectangle(low, high), Metric::L2),
            Shape::Polygon(vertices) => (Region::polygon(vertices), Metric::L2),
            Shape::Along(vertices, within, metric) => (Region::along(vertices, within), metric),
        };
        (region.unwrap(), metric)
    }

    pub fn contains(&self, point: &[f64]) -> bool {
        match self {
            Shape::Circle(centre, radius, metric) => distance(centre, point, *metric) <= *radius,
            Shape::Rectangle(low, high) => {
                (0..point.len()).all(|axis| (low[axis]..=high[axis]).contains(&point[axis]))
            }
            Shape::Polygon(vertices) => in_polygon(vertices, point[0], point[1]),
            Shape::Along(vertices, within, metric) => (vertices.windows(2))
                .any(|ends| to_segment(point, ends[0], ends[1], *metric) <= within + 1e-9),
        }
    }

    pub fn probability(&self, object: &Object) -> f64 {
        object.instances().filter(|(at, _)| self.contains(at)).map(|(_, weight)| weight).sum()
    }
}

/// Even-odd, with a ray upward.
fn in_polygon(vertices: &[[f64; 2]], x: f64, y: f64) -> bool {
    let mut inside = false;
    for (&[ax, ay], &[bx, by]) in vertices.iter().zip(vertices.iter().cycle().skip(1)) {
        let cross = (bx - ax) * (y - ay) - (by - ay) * (x - ax);
        if cross == 0.0 && (x - ax) * (x - bx) <= 0.0 && (y - ay) * (y - by) <= 0.0 {
            return true;
        }
        inside ^= (ax <= x) != (bx <= x) && (cross < 0.0) == (ax < bx);
    }
    inside
}

/// The nearest point is an end, the foot of the perpendicular, or where a gap vanishes or two match.
fn to_segment(point: &[f64], a: [f64; 2], b: [f64; 2], metric: Metric) -> f64 {
    let (dx, dy, px, py) = (b[0] - a[0], b[1] - a[1], point[0] - a[0], point[1] - a[1]);
    let foot = (px * dx + py * dy) / (dx * dx + dy * dy);
    [0.0, 1.0, foot, px / dx, py / dy, (px + py) / (dx + dy), (px - py) / (dx - dy)]
        .into_iter()
        .filter(|t| (0.0..=1.0).contains(t))
        .map(|t| distance(&[px, py], &[t * dx, t * dy], metric))
        .fold(f64::INFINITY, f64::min)
}

pub fn reaches(probability: f64, threshold: f64) -> bool {
    probability > 0.0 && probability >= threshold - 1e-9
}

/// Falling values, with those equal to 12 digits in the order of their keys.
pub fn best_first<K: Ord>(rows: &mut [(K, f64)]) {
    let rounded = |value: f64| format!("{value:.11e}").parse::<f64>().unwrap();
    rows.sort_by(|a, b| rounded(b.1).total_cmp(&rounded(a.1)).then(a.0.cmp(&b.0)));
}

/// The methods that a file can serve.
pub fn methods(database: &Database) -> Vec<RangeMethod> {
    let indexed = database.info().indexes.into_iter().filter_map(|index| match index {
        Index::Utree => Some(RangeMethod::Utree),
        Index::Ui { .. } => Some(RangeMethod::Ui),
        _ => None,
    });
    indexed.chain([RangeMethod::Sketch, RangeMethod::Rtree, RangeMethod::Scan]).collect()
}

/// Holds every method's answers for a shape against brute force.
#[track_caller]
pub fn assert_range(database: &Database, objects: &[Object], shape: &Shape) {
    let mut all: Vec<(&str, f64)> =
        objects.iter().map(|o| (o.id(), shape.probability(o))).collect();
    all.retain(|&(_, probability)| probability > 0.0);
    best_first(&mut all);
    let attained = all.get(all.len() / 2).map_or(0.5, |row| row.1.min(1.0));
    let (few, half, any) = (3, 1 + all.len() / 2, usize::MAX);
    for (threshold, top) in
        [(0.0, any), (attained, any), (0.3, any), (1.0, any), (0.0, half), (0.3, few)]
    {
        let expected: Vec<_> =
            all.iter().filter(|row| reaches(row.1, threshold)).take(top).collect();
        let mut expected_ids: Vec<&str> = expected.iter().map(|row| row.0).collect();
        expected_ids.sort_unstable();
        for method in methods(database) {
            let context = format!("{method:?} at {threshold}, top {top}, in {shape:?}");
            let query = shape.query().threshold(threshold).method(method);
            let query = if top == any { query } else { query.top(top) };
            let answer = database.range(&query).unwrap();
            assert_eq!(answer.len(), expected.len(), "{context}");
            for (hit, &&(id, probability)) in answer.iter().zip(&expected) {
                assert_eq!(hit.id, id, "{context}");
                assert!((hit.probability - probability).abs() <= 1e-10 * probability, "{context}");
            }
            let ids = database.range_ids(&query).unwrap();
            let mut ids: Vec<&str> = ids.iter().collect();
            ids.sort_unstable();
            assert_eq!(ids, expected_ids, "{context}");
        }
    }
}
