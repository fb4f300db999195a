//! Reference systems: what a file remembers, and how regions get there.

use hazedb::{Crs, Region, RegionWarning, Space};

use super::writers::{shapefile, square};
use crate::support::{Scratch, assert_fails};

/// An EPSG code, a longitude and a latitude, and where pyproj 3.7 puts that.
#[rustfmt::skip]
const PYPROJ: [(u32, [f64; 2], [f64; 2]); 22] = [
    (3857, [10.02, 50.02], [1_115_421.30, 6_449_740.21]),
    (3857, [-122.4, 37.8], [-13_625_505.67, 4_551_210.92]),
    (3857, [174.8, -41.3], [19_458_646.99, -5_056_692.81]),
    (3035, [10.02, 50.02], [4_322_433.48, 2_989_735.10]),
    (3035, [-8.6, 41.1], [2_769_546.07, 2_192_226.04]),
    (3035, [25.7, 66.5], [5_018_550.55, 4_900_096.12]),
    (5070, [-122.4, 37.8], [-2_273_032.79, 1_958_176.39]),
    (5070, [-80.2, 25.8], [1_592_562.79, 438_476.50]),
    (5070, [-96.8, 46.9], [-61_218.42, 2_656_880.67]),
    (2263, [-73.98, 40.75], [989_791.46, 212_522.52]),
    (2263, [-72.0, 41.05], [1_535_852.24, 328_121.70]),
    (25832, [10.02, 50.02], [573_069.42, 5_541_352.81]),
    (25832, [6.1, 47.6], [282_014.46, 5_275_918.89]),
    (32610, [-122.4, 37.8], [552_821.38, 4_183_794.50]),
    (32760, [174.8, -41.3], [315_812.19, 5_425_604.74]),
    (26904, [-157.9, 21.3], [614_097.44, 2_355_748.39]),
    (3031, [166.7, -77.8], [306_055.51, -1_294_705.94]),
    (27700, [-0.12, 51.5], [530_591.17, 179_571.07]),
    (27700, [-3.2, 55.95], [325_160.30, 673_646.56]),
    (28992, [4.9, 52.4], [121_841.81, 490_351.66]),
    (2056, [7.45, 46.95], [2_600_865.38, 1_199_879.68]),
    (3844, [25.0, 46.0], [500_120.37, 500_031.31]),
];

const ESRI_2263: &str = r#"PROJCS["NAD_1983_StatePlane_New_York_Long_Island_FIPS_3104_Feet",GEOGCS["GCS_North_American_1983",DATUM["D_North_American_1983",SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Lambert_Conformal_Conic"],PARAMETER["False_Easting",984250.0],PARAMETER["False_Northing",0.0],PARAMETER["Central_Meridian",-74.0],PARAMETER["Standard_Parallel_1",41.0333333333333],PARAMETER["Standard_Parallel_2",40.6666666666667],PARAMETER["Latitude_Of_Origin",40.1666666666667],UNIT["Foot_US",0.3048006096012192]]"#;
const ESRI_3857: &str = r#"PROJCS["WGS_1984_Web_Mercator_Auxiliary_Sphere",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Mercator_Auxiliary_Sphere"],PARAMETER["False_Easting",0.0],PARAMETER["False_Northing",0.0],PARAMETER["Central_Meridian",0.0],PARAMETER["Standard_Parallel_1",0.0],PARAMETER["Auxiliary_Sphere_Type",0.0],UNIT["Meter",1.0]]"#;
const ESRI_27700: &str = r#"PROJCS["British_National_Grid",GEOGCS["GCS_OSGB_1936",DATUM["D_OSGB_1936",SPHEROID["Airy_1830",6377563.396,299.3249646]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",400000.0],PARAMETER["False_Northing",-100000.0],PARAMETER["Central_Meridian",-2.0],PARAMETER["Scale_Factor",0.9996012717],PARAMETER["Latitude_Of_Origin",49.0],UNIT["Meter",1.0]]"#;
const ESRI_3405: &str = r#"PROJCS["VN_2000_UTM_Zone_48N",GEOGCS["GCS_VN_2000",DATUM["D_Vietnam_2000",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],PARAMETER["Central_Meridian",105.0],PARAMETER["Scale_Factor",0.9996],UNIT["Meter",1.0]]"#;
const WKT2_3035: &str = r#"PROJCRS["Europe",BASEGEOGCRS["ETRS89",ENSEMBLE["ETRS89",ELLIPSOID["GRS 1980",6378137,298.257222101,LENGTHUNIT["metre",1]]]],
    CONVERSION["c",METHOD["Lambert Azimuthal Equal Area"],PARAMETER["Latitude of natural origin",52,ANGLEUNIT["degree",0.0174532925199433]],
    PARAMETER["Longitude of natural origin",10],PARAMETER["False easting",4321,LENGTHUNIT["kilometre",1000]],PARAMETER["False northing",3210000]],
    CS[Cartesian,2],AXIS["northing",north,LENGTHUNIT["metre",1]],AXIS["easting",east,LENGTHUNIT["metre",1]]]"#;
const PROJJSON_3031: &str = r#"{"type": "ProjectedCRS", "name": "Antarctic",
    "base_crs": {"datum": {"ellipsoid": {"semi_major_axis": 6378137, "inverse_flattening": 298.257223563}}},
    "conversion": {"method": {"name": "Polar Stereographic (variant B)"},
        "parameters": [{"name": "Latitude of standard parallel", "value": -71, "unit": "degree"}]}}"#;

fn triangle([x, y]: [f64; 2], side: f64) -> String {
    format!("POLYGON (({x} {y}, {} {y}, {x} {}))", x + side, y + side)
}

fn points(crs: &str, [x, y]: [f64; 2]) -> String {
    format!(
        r#"{{"type": "Feature", "id": "{x}", "crs": {{"type": "name", "properties": {{"name": "{crs}"}}}},
            "properties": {{"acc": 30.48006096012192}}, "geometry": {{"type": "Point", "coordinates": [{x}, {y}]}}}}"#
    )
}

/// A triangle far smaller than the tolerance has its vertex within a disc of that radius.
#[test]
fn vertices_agree_with_pyproj_to_a_decimetre_both_ways() {
    let scratch = Scratch::new();
    for (code, [lon, lat], [x, y]) in PYPROJ {
        // pyproj has another of several shifts for the Dutch datum, and a small one for Hawaii.
        let tolerance = if [28992, 26904].contains(&code) { 1.0 } else { 0.1 };
        scratch.build(format!("id,lon,lat,radius\na,{lon},{lat},{tolerance}\n"), "");
        let range =
            format!("range db --ids-only --polygon 'SRID={code};{}'", triangle([x, y], 0.01));
        assert_eq!(scratch.rows(&range), ["a"], "from {code}");
        scratch.build(
            format!("id,x,y,radius\na,{x},{y},{tolerance}\n"),
            &format!("--crs {code} --error-unit m"),
        );
        let range =
            format!("range db --ids-only --polygon 'SRID=4326;{}'", triangle([lon, lat], 1e-7));
        assert_eq!(scratch.rows(&range), ["a"], "to {code}");
    }
}

#[test]
fn a_description_is_the_system_of_its_code() {
    let scratch = Scratch::new();
    let descriptions = [
        (2263, ESRI_2263),
        (3857, ESRI_3857),
        (27700, ESRI_27700),
        (3035, WKT2_3035),
        (3031, PROJJSON_3031),
    ];
    for (code, description) in descriptions {
        let (_, [lon, lat], [x, y]) = PYPROJ.into_iter().find(|row| row.0 == code).unwrap();
        scratch.write("a.shp", shapefile(5, &[vec![square([x - 1.0, y - 1.0], 2.0)]]).shp);
        scratch.write("a.prj", description);
        scratch.build(format!("id,lon,lat\na,{lon},{lat}\n"), "");
        assert_eq!(scratch.rows("range db --ids-only --polygon a.shp"), ["a"], "{code}");
        let said = scratch.says(0, "range db --polygon a.shp", &["reprojected"]);
        assert_eq!(said.contains("a few metres"), code == 27700);

        scratch.build(format!("id,x,y\na,{x},{y}\n"), &format!("--crs EPSG:{code}"));
        assert_eq!(scratch.says(0, "range db --polygon a.shp", &[]), "");
        scratch.run("build in -o described --force --crs a.prj");
        assert_eq!(scratch.rows("join db described --within 1 --ids-only"), ["a,a"]);
    }
}

#[test]
fn long_edges_keep_their_course() {
    let scratch = Scratch::new();
    // In EPSG:5070, (0 1,774,910.11) is at latitude 39. The corners lie far to the south of that.
    scratch.build("id,lon,lat\nin,-96,38.999997\nout,-96,39.000003\n", "");
    let polygon = "SRID=5070;POLYGON ((-2e6 0, 1.7e6 0, 1.7e6 1774910.11, -2e6 1774910.11))";
    assert_eq!(scratch.rows(&format!("range db --ids-only --polygon '{polygon}'")), ["in"]);
    scratch.build("id,x,y\nin,0,1774909.8\nout,0,1774910.4\n", "--crs EPSG:5070");
    let polygon = "SRID=4326;POLYGON ((-120 30, -77 30, -77 39, -120 39))";
    assert_eq!(scratch.rows(&format!("range db --ids-only --polygon '{polygon}'")), ["in"]);
    let line = "SRID=4326;LINESTRING (-120 39, -77 39)";
    assert_eq!(
        scratch.rows(&format!("range db --ids-only --along '{line}' --within 0.5m")),
        ["in", "out"]
    );
}

#[test]
fn regions_over_a_pole_or_longitude_180_or_the_whole_globe() {
    let scratch = Scratch::new();
    scratch.build("id,lon,lat\npole,0,-90\nross,180,-80\nfiji,-179,-17\nnull,0,0\n", "");
    let inside = |polygon: &str| {
        scratch.rows(&format!("range db --ids-only --polygon '{polygon}'")).join(" ")
    };
    let outer = "(-2e6 -2e6, 2e6 -2e6, 2e6 2e6, -2e6 2e6)";
    assert_eq!(inside(&format!("SRID=3031;POLYGON ({outer})")), "pole ross");
    assert_eq!(inside(&format!("SRID=3031;POLYGON ({outer}, (-9 -9, 9 -9, 9 9, -9 9))")), "ross");
    assert_eq!(inside("SRID=32760;POLYGON ((5e5 7e6, 15e5 7e6, 15e5 9e6, 5e5 9e6))"), "fiji");
    let side = 20_037_508.342789244;
    assert_eq!(
        inside(&format!(
            "SRID=3857;POLYGON ((-{side} -1e7, {side} -1e7, {side} 1e7, -{side} 1e7))"
        )),
        "fiji null"
    );
    for code in [3031, 3035, 3857, 2263, 5070, 32760, 27700, 2056] {
        let (_, _, [x, y]) = PYPROJ.into_iter().find(|row| row.0 == code).unwrap();
        scratch.build(format!("id,x,y\na,{x},{y}\n"), &format!("--crs {code}"));
        assert_eq!(
            inside("SRID=4326;POLYGON ((-180 -90, 180 -90, 180 90, -180 90))"),
            "a",
            "{code}"
        );
    }
    scratch.says(
        2,
        "range db --polygon 'SRID=4326;POLYGON ((150 0, 151 0, 150 1))'",
        &["outside", "EPSG:2056"],
    );
}

#[test]
fn a_system_is_never_ignored() {
    let scratch = Scratch::new();
    scratch.build("id,lon,lat\na,10.02,50.02\n", "");
    scratch.write("a.shp", shapefile(5, &[vec![square([573e3, 5541e3], 1e3)]]).shp);
    scratch.says(1, "range db --regions a.shp", &["not projected", "--region-crs"]);
    for (prj, words) in [
        (
            ESRI_27700.replace("Transverse_Mercator", "Fuller"),
            ["British_National_Grid", "cannot compute"],
        ),
        (ESRI_27700.replace("D_OSGB_1936", "D_Atlantis"), ["British_National_Grid", "datums"]),
        ("Projection UTM".to_owned(), ["Projection UTM", "EPSG:4326"]),
        ("A[".repeat(20_000), ["A[A[", "EPSG:4326"]),
    ] {
        scratch.write("a.prj", prj);
        scratch.says(1, "range db --regions a.shp", &words);
    }
    assert_eq!(
        scratch.rows("range db --ids-only --regions a.shp --region-crs EPSG:25832"),
        ["1,a"]
    );

    let json = r#"{"type": "Polygon", "coordinates": [[[10, 50], [11, 50], [10, 51]]]}"#;
    scratch.build("id,x,y\na,573069,5541352\n", "--crs EPSG:25832");
    assert_eq!(scratch.rows(&format!("range db --ids-only --polygon '{json}'")), ["a"]);
    scratch.says(
        0,
        &format!("range db --polygon '{}'", triangle([10.0, 50.0], 1.0)),
        &["--region-crs EPSG:4326"],
    );
    scratch.build("id,x,y\na,573069,5541352\n", "");
    let stated = format!("SRID=25832;{}", triangle([573e3, 5541e3], 1e3));
    scratch.says(
        0,
        &format!("range db --polygon '{stated}'"),
        &["EPSG:25832", "hazedb build --crs"],
    );
    let warnings = Region::parse_polygon(&stated).unwrap().warnings(Space::Flat(2));
    assert_eq!(warnings, [RegionWarning::NotReprojected]);
    for text in ["EPSG:99999", "UTM", "", "{"] {
        assert_fails(text.parse::<Crs>(), &["no reference system"]);
    }
}

#[test]
fn a_file_remembers_its_system_and_refuses_another() {
    let scratch = Scratch::new();
    scratch.write("utm", points("urn:ogc:def:crs:EPSG::25832", [1.0, 2.0]));
    scratch.write("web", points("EPSG:3857", [3.0, 4.0]));
    scratch.write("plain", "id,x,y\nb,5,6\n");
    scratch.write("degrees", "id,lon,lat\nc,5,6\n");
    for name in ["utm", "web", "plain", "degrees"] {
        scratch.run(&format!("build {name} -o {name}.haze"));
    }
    scratch.run("insert utm.haze plain");
    scratch.run("compact utm.haze");
    assert!(scratch.run("info utm.haze").contains("crs,EPSG:25832"));
    for line in [
        "join utm.haze web.haze --within 1",
        "match utm.haze web.haze --lambda 1 --top 1",
        "crossmatch utm.haze web.haze --area 1",
        "insert utm.haze web",
        "build utm web -o both",
    ] {
        scratch.says(1, line, &["EPSG:25832", "EPSG:3857"]);
    }
    scratch.says(
        1,
        "join degrees.haze utm.haze --within 1",
        &["longitude and latitude", "EPSG:25832"],
    );
    scratch.says(1, "insert utm.haze degrees", &["EPSG:25832", "not reprojected"]);
    assert_eq!(scratch.rows("join utm.haze plain.haze --within 1m --ids-only"), ["b,b"]);
    scratch.says(0, "insert utm.haze web --crs EPSG:25832", &["EPSG:3857 by its own account"]);
    scratch.says(0, "build plain -o round --crs OGC:CRS84", &["on the sphere"]);
    assert_eq!(scratch.rows("join round degrees.haze --within 1 --ids-only"), ["b,c"]);
}

#[test]
fn errors_and_distances_in_metres_become_feet() {
    let scratch = Scratch::new();
    let radius = |text: &str, flags: &str| {
        scratch.build(text, flags);
        scratch.rows("export db")[0].split(',').nth(3).unwrap().parse::<f64>().unwrap()
    };
    let feet = points("EPSG:2263", [0.0, 0.0]);
    assert_eq!(radius(&feet, "--radius acc --error-unit 1"), 30.48006096012192);
    scratch.says(0, "build in -o db --force --radius acc", &["not the metre", "--error-unit m"]);
    assert!(
        (radius(&feet.replace("acc", "coordinateUncertaintyInMeters"), "") - 100.0).abs() < 1e-9
    );
    assert!((radius(&feet, "--radius acc --error-unit m") - 100.0).abs() < 1e-9);
    scratch.write("more", "id,x,y,acc\nb,500,0,30.48006096012192\n");
    scratch.run("insert db more");
    assert_eq!(scratch.rows("range db --circle 500,0,30.49m --threshold 1 --ids-only"), ["b"]);
    assert_eq!(scratch.rows("range db --circle 500,0,30.47m --threshold 1 --ids-only"), [""; 0]);
}

#[test]
fn geojson_says_what_its_coordinates_are() {
    let scratch = Scratch::new();
    scratch.build("id,ra,dec\na,350,2\n", "");
    let (json, said) = scratch.exits(0, "export db --format geojson");
    assert!(json.contains("[-10.0,2.0]") && !json.contains("crs") && said.is_empty(), "{json}");
    scratch.write("a.prj", ESRI_2263);
    for flags in ["", "--crs EPSG:3035", "--crs a.prj"] {
        scratch.build("id,x,y\na,10,50\n", flags);
        scratch.says(0, "export db --format geojson -o out.geojson", &["not the longitudes"]);
        scratch.run("build out.geojson -o again --force");
        assert!(scratch.run("info again").contains("space,flat"));
        assert_eq!(scratch.run("info again").contains("\ncrs,"), !flags.is_empty());
        assert_eq!(scratch.rows("join db again --within 1 --ids-only"), ["a,a"]);
    }
}

#[test]
fn a_datum_on_a_modern_ellipsoid_may_still_be_shifted() {
    let scratch = Scratch::new();
    scratch.build("id,lon,lat\nhanoi,105.8,21\n", "");
    scratch.write("a.shp", shapefile(5, &[vec![square([582_948.0, 2_322_463.0], 2.0)]]).shp);
    scratch.write("a.prj", ESRI_3405);
    assert_eq!(scratch.rows("range db --ids-only --polygon a.shp"), ["hanoi"]);
}

#[test]
fn a_vertex_may_lie_on_the_rim_of_a_world_map() {
    let scratch = Scratch::new();
    scratch.build("id,lon,lat\nin,179.99,-16.067\nout,-179.99,-16.067\n", "");
    let polygon = "POLYGON ((17601618.1 -1976619.15, 17.5e6 -1.9e6, 17.5e6 -2e6))";
    let crs = "+proj=moll +datum=WGS84";
    let range = format!("range db --ids-only --polygon '{polygon}' --region-crs '{crs}'");
    assert_eq!(scratch.rows(&range), ["in"]);
    scratch.says(2, &range.replace("17601618.1", "17.7e6"), &["outside"]);
}

#[test]
fn a_code_that_cannot_be_computed_with_is_refused_without_idle_advice() {
    let scratch = Scratch::new();
    scratch.build("id,lon,lat\nprague,14.4,50.1\n", "");
    let range = format!("range db --polygon 'SRID=5513;{}'", triangle([1.04e6, 7.4e5], 1e4));
    assert!(!scratch.says(2, &range, &["EPSG:5513", "to_crs"]).contains("--region-crs"));
}

#[test]
fn a_count_reprojects_its_regions_as_a_range_does() {
    let scratch = Scratch::new();
    scratch.build("id,x,y\nin,573069,5541352\nout,473069,5541352\n", "--crs EPSG:25832");
    scratch.write("a.wkt", format!("SRID=4326;{}", triangle([10.0, 50.0], 1.0)));
    assert_eq!(scratch.rows("count db --regions a.wkt"), ["1,1.0,0.0,1.0,1,1"]);
    assert_eq!(scratch.rows("count db --polygon a.wkt"), ["1.0,0.0,1.0,1,1"]);
    scratch.says(2, "count db --grid 1000 --region-crs EPSG:4326", &["--grid"]);
}

#[test]
fn a_stated_system_joins_an_unstated_one_with_a_warning() {
    let scratch = Scratch::new();
    let warning = "the file states no reference system";
    scratch.write("web", points("EPSG:3857", [3.0, 4.0]));
    scratch.write("old", points("EPSG:4267", [5.0, 6.0]));
    scratch.write("new", points("EPSG:4326", [7.0, 8.0]));
    scratch.write("plain", "id,x,y\nb,5,6\n");
    scratch.build("id,x,y\na,1,2\n", "");
    scratch.says(0, "insert db web", &["EPSG:3857", warning]);
    scratch.says(0, "insert db plain --crs EPSG:25832", &["EPSG:25832", warning]);
    assert!(!scratch.says(0, "insert db plain --replace", &[]).contains(warning));
    scratch.build("id,lon,lat\na,1,2\n", "");
    scratch.says(0, "insert db old", &["EPSG:4267", warning]);
    assert!(!scratch.says(0, "insert db new", &[]).contains(warning));
    assert!(!scratch.says(0, "build web -o db --force", &[]).contains("states no"));
    assert!(!scratch.says(0, "insert db plain", &[]).contains("states no"));
    scratch.says(0, "build plain web -o db --force", &["part of the input", "EPSG:3857"]);
}

#[test]
fn grads_are_not_taken_for_degrees() {
    const PARIS: &str = r#"GEOGCS["GCS_NTF_Paris",DATUM["D_NTF",SPHEROID["Clarke_1880_IGN",6378249.2,293.466021293627]],PRIMEM["Paris",2.33722917],UNIT["Grad",0.0157079632679489]]"#;
    let scratch = Scratch::new();
    scratch.build("id,lon,lat\na,10,50\n", "");
    for code in [4807, 4810, 4811, 4816, 4819, 4821, 4901, 4902, 7400] {
        let name = format!("EPSG:{code}");
        let words = [&name, "not in degrees"];
        assert_fails(name.parse::<Crs>(), &words);
        let polygon = triangle([8.4, 55.5], 0.3);
        scratch.says(2, &format!("count db --polygon 'SRID={code};{polygon}'"), &words);
        scratch.write("points", points(&name, [8.4, 55.5]));
        scratch.says(1, "build points -o other", &words);
    }
    let words = ["GCS_NTF_Paris", "not in degrees"];
    assert_fails(PARIS.parse::<Crs>(), &words);
    scratch.write("points", points(&PARIS.replace('"', "\\\""), [8.4, 55.5]));
    scratch.says(1, "build points -o other --lonlat geometry.x,geometry.y", &words);
}

#[test]
fn geojson_that_may_be_in_degrees_meets_a_plain_flat_file_with_a_note() {
    let scratch = Scratch::new();
    scratch.build("id,x,y\nin,573069,5541352\n", "");
    for (name, west) in [("degrees", 10), ("metres", 573_000)] {
        let ring = format!("[[{west},50],[{},50],[{west},51],[{west},50]]", west + 1);
        scratch.write(name, format!(r#"{{"type": "Polygon", "coordinates": [{ring}]}}"#));
    }
    scratch.says(0, "range db --polygon degrees", &["note", "longitude and latitude", "--crs"]);
    assert_eq!(scratch.says(0, "range db --polygon metres", &[]), "");
}
