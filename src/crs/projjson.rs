//! Reads the description of a system in PROJJSON.

use serde_json::Value;

use super::description::{DatumDescription, Description, Parameter, SystemKind};

pub(super) fn describe(json: &Value) -> Description {
    let mut system = Description {
        name: text(&json["name"]),
        epsg: epsg(json),
        unit: unit(&json["coordinate_system"]["axis"][0]["unit"]),
        ..Description::default()
    };
    match json["type"].as_str() {
        Some("CompoundCRS") => return describe(&json["components"][0]),
        Some("BoundCRS") => return describe(&json["source_crs"]),
        Some("EngineeringCRS") => system.kind = SystemKind::Local,
        Some("GeographicCRS") => {
            system.kind = SystemKind::Geographic;
            system.datum = datum(json);
        }
        Some("ProjectedCRS") => {
            let conversion = &json["conversion"];
            system.kind = SystemKind::Projected;
            system.datum = datum(&json["base_crs"]);
            system.method = text(&conversion["method"]["name"]);
            for parameter in conversion["parameters"].as_array().into_iter().flatten() {
                let value = measure(parameter).unwrap_or(f64::NAN);
                system.parameters.push(Parameter { name: text(&parameter["name"]), value });
            }
        }
        _ => {}
    }
    system
}

/// The datum of a geographic system.
fn datum(system: &Value) -> DatumDescription {
    let datum = system.get("datum").unwrap_or(&system["datum_ensemble"]);
    let ellipsoid = &datum["ellipsoid"];
    let semi_major_axis = measure(&ellipsoid["semi_major_axis"]).or(measure(&ellipsoid["radius"]));
    let inverse_flattening = match (semi_major_axis, measure(&ellipsoid["semi_minor_axis"])) {
        (Some(major), Some(minor)) if major != minor => major / (major - minor),
        _ => measure(&ellipsoid["inverse_flattening"]).unwrap_or(0.0),
    };
    DatumDescription {
        name: text(&datum["name"]),
        epsg: epsg(system),
        semi_major_axis,
        inverse_flattening,
        prime_meridian: measure(&datum["prime_meridian"]["longitude"]).unwrap_or(0.0),
        to_wgs84: Vec::new(),
    }
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn epsg(system: &Value) -> Option<u32> {
    let id = system.get("id").unwrap_or(&system["ids"][0]);
    let code = id["code"].as_str().map_or_else(|| id["code"].to_string(), str::to_owned);
    match id["authority"].as_str()? {
        "EPSG" => code.parse().ok(),
        "OGC" if code == "CRS84" => Some(super::WGS_84),
        _ => None,
    }
}

/// A bare number, or a value with its unit, in metres or in degrees.
fn measure(json: &Value) -> Option<f64> {
    json.as_f64().or_else(|| Some(json["value"].as_f64()? * unit(&json["unit"])))
}

/// In metres or in degrees. Those two are given by name, and others with a factor.
fn unit(json: &Value) -> f64 {
    match json["conversion_factor"].as_f64() {
        Some(radians) if json["type"] == "AngularUnit" => degrees_in(radians),
        Some(factor) => factor,
        None => 1.0,
    }
}

/// The degrees in an angular unit. Writers round its radians, which must not move a meridian.
pub(super) fn degrees_in(radians: f64) -> f64 {
    const ROUNDING: f64 = 1e-7;
    let degrees = radians.to_degrees();
    if (degrees - 1.0).abs() < ROUNDING { 1.0 } else { degrees }
}
