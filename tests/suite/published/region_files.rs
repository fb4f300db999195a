//! The formats of regions.

use hazedb::{Database, RegionInput};
use rand::RngExt;

use super::writers::{
    dbase, reversed, shapefile, square, wkb, wkb_line, wkb_point, wkb_polygon, zip, zip_stating,
};
use crate::dialects::gzip;
use crate::support::{Scratch, assert_fails, seeded};

const PLACES: &str = "id,lon,lat\nland,1,1\nlake,3,3\nisland,5,5\nfar,21,1\n";

fn places() -> Scratch {
    let scratch = Scratch::new();
    scratch.build(PLACES, "");
    scratch
}

/// A country with an island in a lake, a null, a deleted feature, and a square that runs the wrong way.
fn countries() -> Vec<(&'static str, Vec<u8>)> {
    let lake = reversed(square([2.0, 2.0], 6.0));
    let country = vec![lake, square([4.0, 4.0], 2.0), square([0.0, 0.0], 10.0)];
    let whole = vec![square([0.0, 0.0], 30.0)];
    let file = shapefile(5, &[country, vec![], whole, vec![reversed(square([20.0, 0.0], 2.0))]]);
    let names: [&[u8]; 4] = [b"Gr\xf6\xdfe", b"null", b"*deleted", b"other"];
    vec![("c.shp", file.shp), ("c.SHX", file.shx), ("c.dbf", dbase(0x57, &names))]
}

fn zipped(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    zip(&Vec::from_iter(members.iter().map(|(name, bytes)| (*name, &bytes[..]))))
}

#[test]
fn a_shapefile_plain_or_zipped() {
    let scratch = places();
    for (name, bytes) in countries() {
        scratch.write(name, bytes);
    }
    let mut members = countries();
    members.push(("__MACOSX/._c.shp", vec![0; 9]));
    members.push(("roads.shp", shapefile(3, &[vec![vec![[20.0, 1.0], [30.0, 1.0]]]]).shp));
    scratch.write("c.zip", zipped(&members));
    for file in ["c.shp", "c.zip"] {
        let range = format!("range db --ids-only --regions {file}");
        assert_eq!(scratch.rows(&range), ["Größe,island", "Größe,land", "other,far"]);
        scratch.says(0, &range, &["passed over 1 feature without a polygon"]);
        assert_eq!(
            scratch.rows(&format!("{range} --label code")),
            ["10,island", "10,land", "40,far"]
        );
        scratch.says(1, &format!("{range} --label iso"), &["\"iso\"", "NAME, CODE"]);
        assert_eq!(
            scratch.rows(&format!("range db --ids-only --polygon {file}")),
            ["far", "island", "land"]
        );
    }
    assert_eq!(scratch.rows("range db --ids-only --along c.zip --within 1km"), ["far"]);
    scratch.says(1, "range db --regions c.dbf", &["name the .shp"]);
    members.push(("levels/d.shp", shapefile(5, &[vec![square([2.5, 2.5], 1.0)]]).shp));
    scratch.write("c.zip", zipped(&members));
    scratch.says(1, "range db --regions c.zip", &["the layers c, levels/d;", "--layer"]);
    assert_eq!(scratch.rows("range db --ids-only --regions c.zip --layer d"), ["1,lake"]);
}

#[test]
fn labels_are_read_in_their_stated_encoding() {
    let scratch = places();
    scratch.write("a.shp", shapefile(5, &[vec![square([0.0, 0.0], 2.0)]]).shp);
    let stated: [(&str, u8, &[u8], &str); 8] = [
        ("UTF-8", 0, "Łódź".as_bytes(), "Łódź"),
        ("ANSI 1251\r\n", 0x57, b"\xd3\xf4\xe0", "Уфа"),
        ("88592", 0, b"\xa3\xf3d\xbc", "Łódź"),
        ("CP932", 0, b"\x93\x8c\x8b\x9e", "東京"),
        ("850", 0, b"K\x94ln", "Köln"),
        ("", 0xc9, b"\xd3\xf4\xe0", "Уфа"),
        ("", 0x57, "Köln".as_bytes(), "Köln"),
        ("", 0, b"K\xf6ln", "Köln"),
    ];
    for (code_page, driver, bytes, label) in stated {
        scratch.write("a.cpg", code_page);
        scratch.write("a.dbf", dbase(driver, &[bytes]));
        assert_eq!(scratch.rows("range db --ids-only --regions a.shp"), [format!("{label},land")]);
    }
    scratch.says(0, "range db --regions a.shp", &["Windows-1252", ".cpg"]);
}

#[test]
fn a_damaged_or_oversized_shapefile_is_refused() {
    let scratch = places();
    let info = Database::open(scratch.path("db")).unwrap().info();
    let read = |name: &str| RegionInput::file(scratch.path(name)).features(&info);
    let mut rng = seeded(1);
    for round in 0..600 {
        let mut members = countries();
        let bytes = &mut members[round % 3].1;
        let at = rng.random_range(4..bytes.len());
        if round % 2 == 0 {
            bytes.truncate(at)
        } else {
            bytes[at] = rng.random()
        }
        for (name, bytes) in &members {
            scratch.write(name, bytes);
        }
        // Any change may do no harm, but a file that is cut short must not pass.
        assert!(read("c.shp").is_err() || round % 2 == 1, "{round}");
    }
    let shp = countries().remove(0).1;
    scratch.write("big.zip", zip_stating(&[("a.shp", &shp)], |_| 600 << 20));
    assert_fails(read("big.zip"), &["big.zip"]);
    let long = [&shp[..], &[0; 100_000]].concat();
    scratch.write("big.zip", zip_stating(&[("a.shp", &long)], |_| 600 << 20));
    assert_fails(read("big.zip"), &["512 MiB"]);
    scratch.write("bomb.zip", zip_stating(&[("a.shp", &long)], |_| 200));
    assert_fails(read("bomb.zip"), &["damaged"]);
}

#[test]
fn sequences_and_ewkt() {
    let scratch = places();
    let feature = |name: &str, geometry: &str| {
        format!(
            r#"{{"type": "Feature", "properties": {{"name": "{name}"}}, "geometry": {geometry}}}"#
        )
    };
    let features = [
        feature("point", r#"{"type": "Point", "coordinates": [1, 1]}"#),
        feature("empty", r#"{"type": "Polygon", "coordinates": [[]]}"#),
        feature("sliver", r#"{"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [0, 0]]]}"#),
        feature("null", "null"),
        feature(
            "park",
            r#"{"type": "Polygon", "coordinates": [[[0, 0, 9], [3, 0, 9], [0, 3, 9]]]}"#,
        ),
    ];
    let lines = features.join("\n");
    let records = format!("\x1e{}\n", features.join("\n\x1e"));
    for bytes in [gzip(lines.as_bytes()), zip(&[("a.geojsonl", lines.as_bytes())]), records.into()]
    {
        scratch.write("a", bytes);
        assert_eq!(scratch.rows("range db --ids-only --regions a"), ["park,land"]);
        scratch.says(
            0,
            "range db --regions a",
            &["passed over 4 features", "1 ring of fewer than 3"],
        );
    }
    let range = "range db --ids-only --polygon";
    assert_eq!(
        scratch.rows(&format!("{range} 'srid=3857;POLYGON ((0 0, 3e5 0, 0 3e5))'")),
        ["land"]
    );
    let mixed = "'SRID=3857;POLYGON ((0 0, 1 0, 0 1)) SRID=4326;POLYGON ((0 0, 1 0, 0 1))'";
    scratch.says(2, &format!("{range} {mixed}"), &["EPSG:3857 and EPSG:4326"]);
    let past = |latitude| format!("{range} 'POLYGON ((0 0, 2 0, 2 {latitude}, 0 {latitude}))'");
    assert_eq!(scratch.rows(&past("90.0000076")), ["land"]);
    scratch.says(2, &past("90.01"), &["outside ±90"]);
}

#[test]
fn wkb_from_a_caller() {
    let scratch = places();
    let info = Database::open(scratch.path("db")).unwrap().info();
    let read = |geometry: Vec<u8>| RegionInput::wkb([("a".to_owned(), geometry)]).features(&info);
    let ring = square([0.0, 0.0], 3e5);
    let compound = wkb(9, &[wkb_line(&ring[..3]), wkb_line(&ring[2..])]);
    let features =
        [wkb_polygon(&ring), Vec::new(), wkb_point([1.0, 1.0]), wkb(12, &[wkb(10, &[compound])])];
    let input = RegionInput::wkb(["a", "b", "c", "d"].map(str::to_owned).into_iter().zip(features));
    let found = input.crs("EPSG:3857".parse().unwrap()).features(&info).unwrap();
    assert_eq!(found.labels, ["a", "d"]);
    let topics: Vec<&str> = found.notices.iter().map(|notice| notice.topic).collect();
    assert_eq!(topics, ["reprojected", "features-without-polygon"]);
    let database = Database::open(scratch.path("db")).unwrap();
    for region in found.regions {
        let rows = crate::support::rows(&database, &hazedb::RangeQuery::new(region));
        assert_eq!(rows, [("land".to_owned(), 1.0)]);
    }
    assert_fails(read(wkb(7, &[vec![]]).repeat(100_000)), &["32 levels"]);
    assert_fails(read([&wkb(2, &[])[..5], &[0xff; 4]].concat()), &["cut short"]);
    assert_fails(read(wkb(10, &[wkb(8, &[])])), &["circular arcs"]);
}

#[cfg(feature = "geopackage")]
#[test]
fn the_layers_of_a_geopackage() {
    let scratch = places();
    let package = rusqlite::Connection::open(scratch.path("a?b.gpkg")).unwrap();
    let run = |sql: &str| package.execute_batch(sql).unwrap();
    run("CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id, definition);
         INSERT INTO gpkg_spatial_ref_sys VALUES (7, 'epsg', 3857, 'undefined');
         CREATE TABLE gpkg_geometry_columns (table_name, column_name, geometry_type_name, srs_id);
         INSERT INTO gpkg_geometry_columns VALUES ('p\"1', 'geom', 'MULTIPOLYGON', 7), ('s', 'geom', 'POINT', 7);
         CREATE TABLE 'p\"1' (fid INTEGER PRIMARY KEY, geom, Name)");
    let blob =
        [&b"GP\0\x03\x07\0\0\0"[..], &[0; 32], &wkb_polygon(&square([0.0, 0.0], 2e5))].concat();
    let insert = "INSERT INTO 'p\"1' VALUES (5, ?1, 'Größe'), (6, NULL, 'none'), (9, ?1, NULL)";
    package.execute(insert, [blob]).unwrap();
    scratch.write("a.zip", zip(&[("a.gpkg", &std::fs::read(scratch.path("a?b.gpkg")).unwrap())]));
    for file in ["a?b.gpkg", "a.zip"] {
        assert_eq!(
            scratch.rows(&format!("range db --ids-only --regions {file}")),
            ["9,land", "Größe,land"]
        );
    }
    run("INSERT INTO gpkg_geometry_columns VALUES ('endless', 'geom', 'GEOMETRY', 0);
         CREATE VIEW endless AS WITH RECURSIVE n(geom) AS (SELECT NULL UNION ALL SELECT geom FROM n) SELECT * FROM n");
    scratch.says(1, "range db --regions a?b.gpkg", &["p\"1, endless", "--layer"]);
    scratch.says(1, "range db --regions a?b.gpkg --layer endless", &["too long to compute"]);
}

#[cfg(feature = "parquet")]
#[test]
fn geoparquet_and_parquets_own_types() {
    use parquet::basic::LogicalType;

    use super::writers::geometry_table;

    let scratch = places();
    let geo = r#"{"primary_column": "geom", "columns": {"geom": {"encoding": "WKB", "crs": "EPSG:3857"}}}"#;
    let rows = [("park", wkb_polygon(&square([0.0, 0.0], 2e5)))];
    let native = |crs: &str| Some(LogicalType::geometry(Some(crs.to_owned())));
    let projjson = r#"{"type": "ProjectedCRS", "id": {"authority": "EPSG", "code": 3857}}"#;
    for bytes in [
        geometry_table(None, &[("geo", geo)], &rows),
        geometry_table(native("srid:3857"), &[], &rows),
        geometry_table(native("projjson:key"), &[("key", projjson)], &rows),
    ] {
        scratch.write("a", bytes);
        assert_eq!(scratch.rows("range db --ids-only --regions a"), ["park,land"]);
    }
    // The great circle from (−60 60) to (60 60) reaches latitude 73.9.
    scratch.build("id,lon,lat\nbelow,0,73.8\nabove,0,74\n", "");
    let rows = [("arc", wkb_polygon(&[[-60.0, 60.0], [0.0, 0.0], [60.0, 60.0], [-60.0, 60.0]]))];
    scratch.write("a", geometry_table(Some(LogicalType::geography(None, None)), &[], &rows));
    assert_eq!(scratch.rows("range db --ids-only --regions a"), ["arc,below"]);
}

#[test]
fn other_formats_are_named() {
    let scratch = places();
    for (bytes, name) in [
        (b"<?xml version='1.0'?><!-- x --><kml xmlns='a'>".to_vec(), "KML"),
        (zip(&[("doc.kml", b"<kml>")]), "KMZ"),
        (zip(&[("a.gdb/a00000001.gdbtable", b"")]), "geodatabase"),
        (br#"{"type": "Topology", "objects": {}}"#.to_vec(), "TopoJSON"),
        (br#"{"geometryType" : "esriGeometryPolygon", "features": []}"#.to_vec(), "Esri JSON"),
        (b"fgb\x03fgb\0".to_vec(), "FlatGeobuf"),
    ] {
        scratch.write("a", bytes);
        scratch.says(1, "range db --regions a", &[name, "geopandas.read_file"]);
    }
    scratch.write("a", "name;\"WKT\"\na;POLYGON ((0 0, 1 0, 0 1))\n");
    let advice = ["column of text", "sep=';'", "GeoSeries.from_wkt(table.pop(\"WKT\"))"];
    scratch.says(1, "range db --regions a", &advice);
}
