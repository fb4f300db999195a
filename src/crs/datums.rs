//! How a datum lies against WGS 84.

use super::description::DatumDescription;
use super::{Crs, simplified};

/// The terms of a PROJ string that tell the ellipsoid and the datum.
const DATUM_KEYS: [&str; 8] = ["+datum", "+ellps", "+a", "+b", "+rf", "+f", "+R", "+towgs84"];
/// NAD27 is defined by grids. This is their mean over the contiguous United States.
const NAD27_MEAN: &str = "+ellps=clrk66 +towgs84=-8,160,176";

/// A `.prj` file gives a datum only by name. These are the older datums that are still met, by
/// their [`simplified`] names, each with the code of a system on it.
#[rustfmt::skip]
const NAMED_DATUMS: [(&str, u32); 66] = [
    ("adindan", 4201), ("amersfoort", 4289), ("arc1950", 4209), ("arc1960", 4210),
    ("australian1966", 4202), ("australian1984", 4203), ("beijing1954", 4214), ("belge1972", 4313),
    ("bogota", 4218), ("campoinchauspe", 4221), ("cape", 4222), ("carthage", 4223),
    ("ch1903", 4149), ("corregoalegre", 4225), ("datum73", 4274), ("dealulpiscului1970", 4317),
    ("deutscheshauptdreiecksnetz", 4314), ("egypt1907", 4229), ("european1950", 4230),
    ("europeandatum1950", 4230), ("ggrs1987", 4121), ("greekgeodeticreferencesystem1987", 4121),
    ("hungarian1972", 4237), ("indian1975", 4240), ("ireland1965", 4299), ("israel", 4141),
    ("israel1993", 4141), ("kertau", 4245), ("kkj", 4123), ("lisbon", 4207),
    ("luxembourg1930", 4181), ("luxembourgreferenceframe", 4181), ("luzon1911", 4253),
    ("merchich", 4261), ("mgi", 4312), ("minna", 4263), ("montemario", 4265),
    ("newzealand1949", 4272), ("northamerican1927", 4267), ("northamericandatum1927", 4267),
    ("nouvelletriangulationfrancaiseparis", 4275), ("ntf", 4275), ("oldhawaiian", 4135),
    ("ordnancesurveyofgreatbritain1936", 4277), ("osgb1936", 4277),
    ("provisionalsamerican1956", 4248), ("puertorico", 4139), ("pulkovo1942", 4284),
    ("pulkovo1942adj1958", 4179), ("pulkovo1942adj1983", 4178), ("reseaunationalbelge1972", 4313),
    ("rt1990", 4124), ("sjtsk", 4156), ("southamerican1969", 4618), ("tm65", 4299), ("tm75", 4300),
    ("tokyo", 4301), ("wgs1972", 4322), ("hongkong1980", 4611), ("indian1960", 4131),
    ("kalianpur1975", 4146),
    // These have a modern ellipsoid, and would otherwise pass for WGS 84.
    ("cyprusgeodeticreferencesystem1993", 6311), ("kuwaitutility", 4319),
    ("nationalgeodeticnetwork", 4318), ("ngn", 4318), ("vietnam2000", 4756),
];

/// A PROJ string that needs no file of grids, and has no idle terms.
pub(super) fn without_grids(proj: &str) -> String {
    const DROPPED: [&str; 6] =
        ["+nadgrids", "+geoidgrids", "+vunits", "+no_defs", "+wktext", "+type"];
    let mut terms = Vec::new();
    for term in proj.split_whitespace().filter(|term| !DROPPED.contains(&key(term))) {
        terms.push(if term == "+datum=NAD27" { NAD27_MEAN } else { term });
    }
    terms.join(" ")
}

/// The terms of a PROJ string that tell the ellipsoid and the datum.
pub(super) fn terms_of(proj: &str) -> String {
    let terms = proj.split_whitespace().filter(|term| DATUM_KEYS.contains(&key(term)));
    terms.collect::<Vec<_>>().join(" ")
}

fn key(term: &str) -> &str {
    term.split_once('=').map_or(term, |(key, _)| key)
}

/// A described datum as terms of a PROJ string.
pub(super) fn proj_terms(datum: &DatumDescription) -> Option<String> {
    let mut terms = match known_terms(datum) {
        Some(terms) if datum.to_wgs84.is_empty() => terms,
        _ => stated_terms(datum)?,
    };
    if datum.prime_meridian != 0.0 {
        terms += &format!(" +pm={}", datum.prime_meridian);
    }
    Some(terms)
}

fn known_terms(datum: &DatumDescription) -> Option<String> {
    let name = simplified(datum.name.strip_prefix("D_").unwrap_or(&datum.name));
    let by_name = NAMED_DATUMS.iter().find(|(known, _)| *known == name).map(|&(_, code)| code);
    let mut systems = [datum.epsg, by_name].into_iter().flatten().map(Crs::as_listed);
    systems.find_map(|system| Some(terms_of(&system.proj?)))
}

fn stated_terms(datum: &DatumDescription) -> Option<String> {
    let semi_major_axis = datum.semi_major_axis?;
    if datum.inverse_flattening == 0.0 {
        return Some(format!("+R={semi_major_axis}"));
    }
    let mut terms = format!("+a={semi_major_axis} +rf={}", datum.inverse_flattening);
    if !datum.to_wgs84.is_empty() {
        let numbers: Vec<String> = datum.to_wgs84.iter().map(f64::to_string).collect();
        terms += &format!(" +towgs84={}", numbers.join(","));
    }
    Some(terms)
}
