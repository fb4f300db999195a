//! Polygons whose edges take the shorter way round.

use std::f64::consts::TAU;

use hazedb::{Database, Object, RangeQuery, RegionInput};
use rand::RngExt;

use super::writers::Ring;
use crate::support::{Scratch, rows, seeded, sorted};

fn step(from: f64, to: f64) -> f64 {
    (to - from + 540.0).rem_euclid(360.0) - 180.0
}

/// Whether the meridian from a place to a pole crosses the rings an odd number of times.
fn is_parted_from_pole(rings: &[Ring], [lon, lat]: [f64; 2], pole: f64) -> bool {
    let mut crossings = 0;
    for ring in rings {
        for (from, to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            let share = step(from[0], lon) / step(from[0], to[0]);
            let crossing = from[1] + share * (to[1] - from[1]);
            crossings += usize::from((0.0..1.0).contains(&share) && (crossing - lat) * pole > 0.0);
        }
    }
    crossings % 2 == 1
}

fn wrapped(database: &Database, rings: &[Ring]) -> Vec<String> {
    let text = |ring: &Ring| {
        let vertices = ring.iter().map(|[lon, lat]| format!("{} {lat}", step(0.0, *lon)));
        format!("({})", Vec::from_iter(vertices).join(", "))
    };
    let polygon = format!("POLYGON ({})", Vec::from_iter(rings.iter().map(text)).join(", "));
    let (region, notices) =
        RegionInput::text(polygon).wrap(true).polygon(&database.info()).unwrap();
    assert_eq!(notices, []);
    sorted(rows(database, &RangeQuery::new(region)).into_iter().map(|row| row.0))
}

#[test]
fn stars_caps_and_bands_agree_with_counting_crossings() {
    let mut rng = seeded(1);
    let mut places = vec![[0.3, 90.0], [0.3, -90.0]];
    for index in 0..1500 {
        let lon = if index % 10 == 0 { 180.0 } else { rng.random_range(-180.0..180.0) };
        places.push([lon, rng.random_range(-90.0..90.0)]);
    }
    let scratch = Scratch::new();
    let object =
        |(index, place): (usize, &[f64; 2])| Object::point(index.to_string(), place)?.on_sphere();
    let database = scratch.builder().try_build(places.iter().enumerate().map(object)).unwrap();
    for round in 0..120 {
        let pole = if rng.random() { 90.0 } else { -90.0 };
        let turn = if rng.random() { 1.0 } else { -1.0 };
        let start = rng.random_range(150.0..210.0);
        let mut ring = |range: std::ops::Range<f64>| -> Ring {
            let vertex = |index: u32| {
                let share = turn * f64::from(index) / 24.0;
                let size = rng.random_range(range.clone());
                match round % 2 {
                    0 => [start + size * (share * TAU).cos(), size * (share * TAU).sin()],
                    // Half of these steps lead back.
                    _ => [
                        start + 360.0 * share + turn * f64::from(index % 2) * 20.0,
                        pole * (1.0 - size / 90.0),
                    ],
                }
            };
            (0..24).map(vertex).collect()
        };
        let mut rings = vec![ring(40.0..80.0)];
        let has_hole = round % 4 >= 2;
        if has_hole {
            rings.push(ring(5.0..35.0));
        }
        let holds_pole = round % 2 == 1 && !has_hole;
        let inside = (0..places.len())
            .filter(|&at| is_parted_from_pole(&rings, places[at], pole) != holds_pole);
        assert_eq!(wrapped(&database, &rings), sorted(inside.map(|at| at.to_string())), "{round}");
    }
}

#[test]
fn edges_along_the_whole_map_stay_and_a_hop_over_180_does_not() {
    let scratch = Scratch::new();
    scratch.build("id,lon,lat\neast,-178,5\nmiddle,0,5\npole,0,-90\nwest,178,5\n", "");
    for (ring, inside) in [
        ("-180 0, 180 0, 180 10, -180 10", "east middle west"),
        ("170 0, 180 0, -180 0, -170 0, -170 10, -180 10, 180 10, 170 10", "east west"),
        ("175 0, -180 0, -180 10, 175 10", "west"),
        ("-180 -70, 0 -60, 180 -70, 180.00000000000006 -90, -180 -90", "pole"),
        ("175 0, 185 0, 185 10, 175 10", "east west"),
    ] {
        let range = format!("range db --ids-only --wrap --polygon 'POLYGON (({ring}))'");
        assert_eq!(scratch.rows(&range).join(" "), inside, "{ring}");
        assert_eq!(scratch.says(0, &range, &[]), "");
    }
    scratch.says(0, "range db --polygon 'POLYGON ((175 0, -175 0, -175 9))'", &["--wrap"]);
    assert_eq!(
        scratch.says(0, "range db --along 'LINESTRING (175 5, -175 5)' --within 9 --wrap", &[]),
        ""
    );
}
