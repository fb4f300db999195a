//! Notes for a meta page that are well formed, but that no build would write.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

const NAMES: &[&str] = &[r#""x""#, r#""lat""#, r#""p""#, r#""sigma""#, r#""""#];
const LISTS: &[&str] =
    &["[]", r#"["x"]"#, r#"["lon"]"#, r#"["x","y"]"#, r#"["x","x","x"]"#, r#"["p","p","p","p"]"#];
const NUMBERS: &[&str] = &["0", "-1", "0.5", "1", "1e308", "1e-320"];
const TRUE: &[&str] = &["true"];
const SYSTEMS: &[&str] = &[
    r#"{"name":"","proj":null,"geographic":true}"#,
    r#"{"name":"EPSG:","proj":"+proj=longlat","geographic":false}"#,
    r#"{"name":"a","proj":"+proj=merc +to_meter=0","geographic":true}"#,
];

type Members = &'static [(&'static str, &'static [&'static str])];

const OF_NOTES: Members =
    &[("crs", SYSTEMS), ("had_errors", TRUE), ("id_type", &[r#""uint8""#, r#""other""#])];
const OF_SETTINGS: Members = &[
    ("truncate", NUMBERS),
    ("normalize", TRUE),
    ("mask", TRUE),
    ("header", LISTS),
    ("missing", &[r#""point""#, r#"{"value":-1}"#, r#"{"value":1e308}"#]),
];
const OF_COLUMNS: Members = &[
    ("position", LISTS),
    ("on_sphere", TRUE),
    ("sigmas", LISTS),
    ("ellipse", &[r#"["x","p","p"]"#]),
    ("ignore", LISTS),
    ("id", NAMES),
    ("weight", NAMES),
    ("radius", NAMES),
    ("corr", NAMES),
    ("crs", SYSTEMS),
    ("error_unit", NUMBERS),
    ("error_unit_is_length", TRUE),
    ("error_level", NUMBERS),
    ("preset", &[r#""gaia""#, r#""thunderstorm""#]),
];

pub fn invented(seed: u64) -> String {
    let rng = &mut Pcg64::seed_from_u64(seed);
    let [notes, settings, columns] = [OF_NOTES, OF_SETTINGS, OF_COLUMNS].map(|members| {
        let mut text = String::new();
        for (name, values) in members {
            if rng.random_bool(0.2) {
                text += &format!(r#""{name}":{},"#, values.choose(rng).unwrap());
            }
        }
        text
    });
    let columns = columns.trim_end_matches(',');
    format!(r#"{{{notes}"settings":{{{settings}"columns":{{{columns}}}}}}}"#)
}
