use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::geometry::Lanes;

impl Boxes for Vec<Rect> {
    fn len(&self) -> usize {
        Vec::len(self)
    }

    fn axis(&self, axis: usize) -> [Lanes; 2] {
        let side = |lane: usize| self.get(lane).map_or([0.0; 2], |rect| rect.side(axis));
        [0, 1].map(|end| std::array::from_fn(|lane| side(lane)[end]))
    }

    fn rect(&self, lane: usize) -> Rect {
        self[lane].clone()
    }
}

fn instruction_sets() -> Vec<Arch> {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    sets.dedup_by_key(|arch| std::mem::discriminant(arch));
    sets
}

/// Half of all values lie on a coarse grid, so that many fall exactly on an edge.
fn value(rng: &mut Pcg64) -> f64 {
    let value: f64 = rng.random_range(-6.0..6.0);
    if rng.random() { value.round() } else { value }
}

fn rect(rng: &mut Pcg64, axes: usize, size: f64) -> Rect {
    Rect::from_fn(axes, |_| {
        let low = value(rng);
        [low, low + size * value(rng).abs()]
    })
}

fn regions(rng: &mut Pcg64, axes: usize) -> Vec<PreparedRegion> {
    let around = Rect::from_fn(axes, |_| [-value(rng).abs() - 3.0, value(rng).abs() + 3.0]);
    let centre = rect(rng, axes, 0.0);
    let mut regions = vec![
        Region::circle(centre.low(), (value(rng).abs() * (axes as f64).sqrt()).round()),
        Region::rectangle(around.low(), around.high()),
    ];
    if axes == 2 {
        let vertices: Vec<_> =
            (0..rng.random_range(4..40)).map(|_| [value(rng), value(rng)]).collect();
        regions.push(Region::along(vertices[..3].to_vec(), value(rng).abs().floor()));
        regions.push(Region::polygon(vertices));
    }
    let mut prepared = Vec::new();
    for region in regions.iter().flatten() {
        for metric in Metric::ALL {
            prepared.push(prepare(region, metric, axes));
        }
    }
    prepared
}

fn prepare(region: &Region, metric: Metric, axes: usize) -> PreparedRegion {
    PreparedRegion::new(region, metric, Space::Flat(axes), CancelFlag::never()).unwrap()
}

fn relation_of(classification: Classification, lane: usize) -> Relation {
    if classification.inside >> lane & 1 == 1 {
        Relation::Inside
    } else if classification.crossing >> lane & 1 == 1 {
        Relation::Crossing
    } else {
        Relation::Outside
    }
}

/// 25 points of a box in the plane, with its corners.
fn lattice(rect: &Rect) -> impl Iterator<Item = [f64; 2]> {
    let along = |axis: usize, step: u32| {
        let [low, high] = rect.side(axis);
        (low + (high - low) * f64::from(step) / 4.0).min(high)
    };
    (0..25).map(move |index| [along(0, index % 5), along(1, index / 5)])
}

#[test]
fn batches_decide_nearly_all_that_exact_tests_do_on_long_outlines() {
    let mut rng = Pcg64::seed_from_u64(8);
    let coast = (0..20_000).map(|step| {
        let angle = f64::from(step) * std::f64::consts::TAU / 20_000.0;
        let radius = 4.0 + (7.0 * angle).sin() + 0.02 * (900.0 * angle).sin();
        [radius * angle.cos(), radius * angle.sin()]
    });
    for region in [Region::polygon(coast.clone()), Region::along(coast, 0.5)] {
        let region = prepare(&region.unwrap(), Metric::L2, 2);
        let mut decided = 0;
        let mut decidable = 0;
        for size in [0.0, 0.001, 0.02, 0.3].repeat(20) {
            let boxes: Vec<Rect> = (0..LANES).map(|_| rect(&mut rng, 2, size)).collect();
            let classification = region.classify(&boxes);
            for (lane, rect) in boxes.iter().enumerate() {
                let in_batch = relation_of(classification, lane);
                decidable += u32::from(region.relate(rect) != Relation::Crossing);
                if in_batch != Relation::Crossing {
                    decided += 1;
                    let is_inside = in_batch == Relation::Inside;
                    assert!(lattice(rect).all(|point| region.contains(&point) == is_inside));
                }
            }
        }
        assert!(decided * 100 > decidable * 97, "{decided} of {decidable}");
    }
}

#[test]
fn every_instruction_set_agrees_with_the_scalar_path() {
    let mut rng = Pcg64::seed_from_u64(3);
    for round in 0..400 {
        let axes = [1, 2, 2, 3, 10, 128][round % 6];
        let len = 1 + round / 6 % LANES;
        let boxes: Vec<Rect> = (0..len).map(|_| rect(&mut rng, axes, 0.5)).collect();
        let columns: Vec<f64> =
            (0..axes).flat_map(|axis| boxes.iter().map(move |rect| rect.low()[axis])).collect();
        for mut region in regions(&mut rng, axes) {
            for arch in instruction_sets() {
                region.arch = arch;
                let classification = region.classify(&boxes);
                let selected = region.select(Points { columns: &columns, len });
                assert_eq!(u64::from(classification.touching() | selected) >> len, 0);
                for (lane, rect) in boxes.iter().enumerate() {
                    let relation = region.relate(rect);
                    let in_batch = relation_of(classification, lane);
                    if region.resolved.is_ball_or_box() {
                        assert_eq!(in_batch, relation);
                    } else if in_batch != Relation::Crossing {
                        let is_inside = in_batch == Relation::Inside;
                        assert!(relation == in_batch || relation == Relation::Crossing);
                        assert!(lattice(rect).all(|point| region.contains(&point) == is_inside));
                    }
                    let inside = region.contains(rect.low());
                    assert_eq!(selected >> lane & 1 == 1, inside, "{arch:?}");
                }
            }
        }
    }
}

#[test]
fn the_verdict_on_a_box_holds_for_its_points() {
    let mut rng = Pcg64::seed_from_u64(4);
    for _ in 0..300 {
        for region in regions(&mut rng, 2) {
            for size in [0.0, 0.1, 0.5, 1.0] {
                let rect = rect(&mut rng, 2, size);
                let column = |axis: usize| lattice(&rect).map(move |point| point[axis]);
                let columns: Vec<f64> = column(0).chain(column(1)).collect();
                let inside = region.select(Points { columns: &columns, len: 25 }).count_ones();
                match region.relate(&rect) {
                    Relation::Inside => assert_eq!(inside, 25, "{rect:?}"),
                    Relation::Outside => assert_eq!(inside, 0, "{rect:?}"),
                    Relation::Crossing => {}
                }
            }
        }
    }
}

#[test]
fn tiny_and_huge_radii_do_not_underflow_or_overflow() {
    for (radius, inside) in [(0.0, 0b001), (1e-250, 0b001), (1e-200, 0b011), (f64::MAX, 0b111)] {
        let region = prepare(&Region::circle([0.0], radius).unwrap(), Metric::L2, 1);
        assert_eq!(region.select(Points { columns: &[0.0, 1e-200, 1e15], len: 3 }), inside);
    }
}

#[test]
fn the_f32_kernel_never_contradicts_the_exact_one() {
    let mut rng = Pcg64::seed_from_u64(6);
    let mut decided = 0;
    let mut decidable = 0;
    for round in 0..3000 {
        let axes = [1, 2, 3, 20][round % 4];
        let len = rng.random_range(1..=LANES);
        let (origin, unit) =
            [(0.0, 1.0), (5e6, 1e-3), (1e14, 0.25), (0.0, 1e-200), (0.0, 1e13)][round % 5];
        let place = |rect: Rect| Rect::from_fn(axes, |a| rect.side(a).map(|v| origin + unit * v));
        let boxes: Vec<Rect> = (0..len).map(|_| place(rect(&mut rng, axes, 0.2))).collect();
        let mut frame = boxes[0].clone();
        for rect in &boxes {
            frame.cover(rect.corners());
        }
        let mut codes = vec![0; 2 * axes * len + [0, LANES][round / 60 % 2]];
        Codes::encode(&mut codes, &frame, boxes.iter());
        let coded = Codes { bytes: &codes, len }.within(&frame);
        let metric = [Metric::L2, Metric::L1, Metric::Linf][round % 3];
        // The edge passes exactly through a corner of one box.
        let centre = place(rect(&mut rng, axes, 0.0));
        let corner = coded.rect(0);
        let radius =
            unit * metric.length((0..axes).map(|a| (corner.low()[a] - centre.low()[a]) / unit));
        let mut region = prepare(&Region::circle(centre.low(), radius).unwrap(), metric, axes);
        let exact = region.classify(&coded);
        let quick = region.classify_coded(coded);
        assert_eq!(quick.inside & !exact.inside, 0);
        assert_eq!(exact.touching() & !quick.touching(), 0);
        decided += (coded.lanes() & !quick.crossing).count_ones();
        decidable += (coded.lanes() & !exact.crossing).count_ones();
        for arch in instruction_sets() {
            region.arch = arch;
            assert_eq!(region.classify_coded(coded), quick, "{arch:?}");
            let lane = round % LANES;
            let mut frames = vec![centre.clone(); LANES];
            frames[lane] = frame.clone();
            let results = region.classify_each(&frames, LaneMask::MAX, &[coded.codes; LANES]);
            assert_eq!(results[lane], quick, "{arch:?}");
        }
    }
    assert!(decided * 10 > decidable * 9, "{decided} of {decidable}");
}
