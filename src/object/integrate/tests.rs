use std::f64::consts::TAU;

use super::*;
use crate::error::Error;
use crate::geometry::Region;
use crate::object::Object;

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
