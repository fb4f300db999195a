//! `count`, and `--regions` beside other queries.

use serde_json::json;

use crate::support::Scratch;

const HEADER: &str = "expected,stddev,at_least_one,certain,possible";

/// Two squares, of which the first holds all of `a` and half of `b`.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,x,y,kind\na,1,1,otter\nb,1,1,\nb,-1,5,\n");
    scratch.run("build in.csv -o db --keep kind");
    let square = |name: &str, x: i32| {
        let ring = [[x, 0], [x + 2, 0], [x + 2, 2], [x, 2], [x, 0]];
        let geometry = json!({"type": "Polygon", "coordinates": [ring]});
        json!({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
    };
    let features = [square("<b>&", 0), square("far", 9)];
    scratch
        .write("two.json", json!({"type": "FeatureCollection", "features": features}).to_string());
    scratch
}

#[test]
fn count_prints_regions_cells_and_groups() {
    let scratch = scratch();
    assert_eq!(scratch.run("count db --box 0,0,2,2"), format!("{HEADER}\n1.5,0.5,1.0,1,2\n"));
    assert_eq!(
        scratch.run("count db --regions two.json"),
        format!("region,{HEADER}\n<b>&,1.5,0.5,1.0,1,2\nfar,0.0,0.0,0.0,0,0\n")
    );
    assert_eq!(
        scratch.run("count db --regions two.json --by kind"),
        format!("region,kind,{HEADER}\n<b>&,,0.5,0.5,0.5,0,1\n<b>&,otter,1.0,0.0,1.0,1,1\n")
    );
    assert_eq!(
        scratch.run("count db --grid 4 --where 'kind IS NULL'"),
        format!("x,y,{HEADER}\n-4.0,4.0,0.5,0.5,0.5,0,1\n0.0,0.0,0.5,0.5,0.5,0,1\n")
    );
    for (flags, advice) in [
        ("", "--grid"),
        ("--grid 1km", "without a unit"),
        ("--grid -1", "above 0"),
        ("--grid 1 --box 0,0,1,1", "--box"),
        ("--grid 1 --plot map.png", ".svg"),
    ] {
        let (_, error) = scratch.exits(2, &format!("count db {flags}"));
        assert!(error.contains(advice), "{error}");
    }
}

#[test]
fn a_file_of_queries_mixes_one_region_and_many() {
    let scratch = scratch();
    scratch.write("lines", "--circle -1,5,1\n--regions two.json\n");
    assert_eq!(
        scratch.run("count db --grid 1 --queries lines --stats-json costs"),
        format!(
            "query,region,{HEADER}\n1,,0.5,0.5,0.5,0,1\n\
             2,<b>&,1.5,0.5,1.0,1,2\n2,far,0.0,0.0,0.0,0,0\n"
        )
    );
    assert_eq!(scratch.read("costs").lines().count(), 3);
}

#[test]
fn a_map_has_a_legend_and_escapes_labels() {
    let scratch = scratch();
    let plain = scratch.run("count db --regions two.json");
    assert_eq!(scratch.run("count db --regions two.json --plot map.svg"), plain);
    let map = scratch.read("map.svg");
    assert!(map.contains("<title>&lt;b&gt;&amp;: 1.5</title>") && !map.contains("<b>"), "{map}");
    for flags in ["--grid 1 --by kind", "--circle 0,0,3", "--grid 1 --where \"id = 'none'\""] {
        scratch.run(&format!("count db {flags} --plot map.svg"));
        let map = scratch.read("map.svg");
        assert!(map.contains("Expected") && !map.contains("NaN") && !map.contains("inf"), "{map}");
    }
}
