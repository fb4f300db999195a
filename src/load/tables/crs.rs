//! Tells longitudes and latitudes from projected coordinates, by a file's reference system.

use serde_json::Value;

/// The block of EPSG codes that has most geographic systems, WGS 84 among them.
const GEOGRAPHIC_BLOCK: std::ops::RangeInclusive<u32> = 4120..=4327;
/// The usual geographic systems outside that block.
const GEOGRAPHIC: [u32; 12] =
    [4490, 4612, 4617, 4618, 4619, 4674, 4686, 4759, 4937, 4979, 6318, 7844];

/// Takes a name, WKT, PROJJSON, or the `crs` member of older GeoJSON.
pub(super) fn is_geographic(crs: &Value) -> bool {
    match crs {
        Value::Object(_) => {
            let properties = &crs["properties"];
            let parts = [
                &crs["components"][0],
                &crs["source_crs"],
                &properties["name"],
                &properties["code"],
            ];
            crs["type"] == "GeographicCRS" || parts.into_iter().any(is_geographic)
        }
        Value::String(name) => is_geographic_name(name),
        other => is_geographic_name(&other.to_string()),
    }
}

/// Takes WKT, or a name that ends in a code, such as `EPSG:4326` or `OGC:CRS84`.
fn is_geographic_name(name: &str) -> bool {
    let code = name.rsplit([':', '/']).next().unwrap_or_default();
    if name.starts_with("GEOG") || code.starts_with("CRS") {
        return true;
    }
    code.parse().is_ok_and(|code| GEOGRAPHIC_BLOCK.contains(&code) || GEOGRAPHIC.contains(&code))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn every_way_to_name_a_system_is_understood() {
        let named = |name| json!({"type": "name", "properties": {"name": name}});
        let [round, flat] = ["GeographicCRS", "ProjectedCRS"].map(|kind| json!({"type": kind}));
        for crs in [
            json!("EPSG:4326"),
            named("urn:ogc:def:crs:OGC:1.3:CRS84"),
            named("urn:ogc:def:crs:EPSG::4674"),
            json!({"type": "EPSG", "properties": {"code": 4326}}),
            json!({"type": "CompoundCRS", "components": [round]}),
            json!({"type": "BoundCRS", "source_crs": round}),
        ] {
            assert!(is_geographic(&crs), "{crs}");
        }
        let bound = json!({"type": "BoundCRS", "source_crs": flat, "target_crs": round});
        assert!(![named("EPSG:3857"), flat, bound, Value::Null].iter().any(is_geographic));
    }
}
