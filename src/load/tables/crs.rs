//! Tells longitudes and latitudes from projected coordinates, by a file's reference system.

use serde_json::Value;

/// The EPSG codes of the usual geographic systems, besides the block from 4120 to 4327.
const GEOGRAPHIC: [u32; 12] =
    [4490, 4612, 4617, 4618, 4619, 4674, 4686, 4759, 4937, 4979, 6318, 7844];

/// Takes a name, WKT, PROJJSON, or the `crs` member of older GeoJSON.
pub(super) fn is_geographic(crs: &Value) -> bool {
    let is_code = |code: u32| (4120..=4327).contains(&code) || GEOGRAPHIC.contains(&code);
    let Value::Object(_) = crs else {
        let name = crs.as_str().map_or_else(|| crs.to_string(), str::to_owned);
        let last = name.rsplit([':', '/']).next().unwrap_or_default();
        return name.starts_with("GEOG")
            || last.starts_with("CRS")
            || last.parse().is_ok_and(is_code);
    };
    let properties = &crs["properties"];
    let parts =
        [&crs["components"][0], &crs["source_crs"], &properties["name"], &properties["code"]];
    crs["type"] == "GeographicCRS" || parts.into_iter().any(is_geographic)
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
