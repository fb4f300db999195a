use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::error::Error;
use crate::geometry::Region;
use crate::object::{Form, Object};

/// Enough vertices on the unit circle that their union gets a thread of its own.
fn circle() -> impl Iterator<Item = Point> {
    (0..2000).map(|step| {
        let (sin, cos) = (TAU * f64::from(step) / 2000.0).sin_cos();
        [cos, sin]
    })
}

#[test]
fn a_cancelled_integral_fails_and_leaves_the_region_sound() {
    for (space, sigma) in [(Space::Flat(2), 1e-3), (Space::Sphere, 100.0)] {
        let component = Component::gaussian(&[-1.0, 0.0], sigma);
        let polygon = Region::polygon(circle()).unwrap();
        let corridor = Region::along(circle(), sigma).unwrap();
        // A half-plane, and a band of one standard deviation on each side.
        for (region, expected) in [(polygon, 0.5), (corridor, 0.6827)] {
            let cancel = CancelFlag::new();
            let resolved = ResolvedRegion::new(&region, Metric::L2, space, &cancel).unwrap();
            cancel.cancel();
            let cancelled = component.cancellable_integral(&resolved, &cancel);
            assert!(matches!(cancelled, Err(Error::Cancelled)));

            let share = component.cancellable_integral(&resolved, &CancelFlag::new());
            let share = share.unwrap().unwrap();
            assert!((share - expected).abs() < 0.01, "{space:?}: {share}");
        }
    }
}

#[test]
fn sampling_stops_at_the_sample_that_cancels() {
    for centre in [&[0.0; 2][..], &[0.0; 5]] {
        let object = Object::new("a", Component::gaussian(centre, 1.0)).unwrap();
        let cancel = CancelFlag::new();
        let mut visited = 0;
        let result = object.points(1000, &cancel, |_, _| {
            visited += 1;
            cancel.cancel();
        });
        assert!(matches!(result, Err(Error::Cancelled)));
        assert_eq!(visited, 1);
    }
}

/// A disc or a Gaussian of about this size, as a form and a row.
fn random_shape(rng: &mut Pcg64, centre: Point, size: f64) -> (Form, Vec<f64>) {
    let [x, y] = centre;
    let truncate = [5.0, 5.0, 1.5, 30.0][rng.random_range(0..4)];
    let sigma = size / 3.0;
    match rng.random_range(0..3) {
        0 => (Form::Balls, vec![x, y, size]),
        1 => (Form::Round, vec![x, y, truncate, sigma]),
        _ => {
            let minor = sigma * rng.random_range(0.05..1.0);
            (Form::Ellipses, vec![x, y, truncate, sigma, minor, rng.random_range(0.0..180.0)])
        }
    }
}

/// Holds `contour` and the bounds to the methods that serve any shape. Returns whether `contour`
/// served.
fn assert_contour_agrees(component: Component<'_>, region: &PreparedRegion, space: Space) -> bool {
    let general = component.cancellable_integral(&region.resolved, &region.cancel);
    let general = general.unwrap().unwrap();
    for needed in [0.01, 0.3, 0.5, 0.9] {
        assert!(!(component.falls_short_in(region, space, needed) && general >= needed));
        assert!(!(component.reaches_in(region, space, needed) && general < needed));
    }
    let Some(share) = component.by_contour(region, space).unwrap() else { return false };
    let tolerance = if space == Space::Sphere { 7e-5 } else { 7e-7 };
    assert!((share - general).abs() < tolerance, "{component:?}: {share}, not {general}");
    true
}

#[test]
fn contours_agree_with_the_general_methods() {
    let mut rng = Pcg64::seed_from_u64(1);
    let mut served = 0;
    for round in 0..240 {
        let space = [Space::Flat(2), Space::Sphere][round % 2];
        let origin = [[0.0, 0.0], [179.9, 48.0], [-31.0, -71.0]][round % 3];
        let step = [0.2, 1e-4][round / 6 % 2];
        let unit = if space == Space::Sphere { f64::to_radians(step) * RADIUS } else { step };
        // Whole steps put centres on edges and on vertices.
        let place = |rng: &mut Pcg64| {
            let offset: [f64; 2] = [(); 2].map(|()| rng.random_range(-3.0..3.0));
            let offset = if rng.random() { offset.map(f64::round) } else { offset };
            [0, 1].map(|axis| origin[axis] + step * offset[axis])
        };
        let vertices: Vec<Point> = (0..rng.random_range(3..40)).map(|_| place(&mut rng)).collect();
        let region = match round / 12 % 4 {
            0 => Region::along(vertices[..3].to_vec(), unit * rng.random_range(0.1..1.0)),
            _ => Region::polygon(vertices),
        };
        let region = PreparedRegion::new(&region.unwrap(), Metric::L2, space, CancelFlag::never());
        let region = region.unwrap();
        for _ in 0..10 {
            let centre = place(&mut rng);
            let size = unit * [0.05, 1.0, 2.0][rng.random_range(0..3)];
            let (form, row) = random_shape(&mut rng, centre, size);
            served += u32::from(assert_contour_agrees(form.read(&row, 2), &region, space));
        }
    }
    assert!(served > 2000, "{served}");
}

#[test]
fn runs_of_many_edges_are_replaced_within_the_accuracy() {
    let mut rng = Pcg64::seed_from_u64(2);
    for ripple in [0.0, 1e-5, 0.01] {
        let coast = |angle: f64| {
            let radius = 3.0 + 0.3 * (17.0 * angle).sin() + ripple * (1000.0 * angle).sin();
            [radius * angle.cos(), 50.0 + radius * angle.sin()]
        };
        let vertices = (0..20_000).map(|step| coast(TAU * f64::from(step) / 20_000.0));
        let region = Region::polygon(vertices).unwrap();
        for (space, unit) in [(Space::Flat(2), 1.0), (Space::Sphere, RADIUS * 1f64.to_radians())] {
            let region = PreparedRegion::new(&region, Metric::L2, space, CancelFlag::never());
            let region = region.unwrap();
            for _ in 0..60 {
                let size = 10f64.powf(rng.random_range(-2.0..0.0));
                let near = coast(rng.random_range(0.0..TAU));
                let centre = near.map(|value| value + size * rng.random_range(-0.7..0.7));
                let (form, row) = random_shape(&mut rng, centre, size * unit);
                assert_contour_agrees(form.read(&row, 2), &region, space);
            }
        }
    }
}
