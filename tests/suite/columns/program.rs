//! The program's flags for stored columns, and their values in each format.

use hazedb::Database;
use serde_json::{Value, json};

use super::types_of;
use crate::support::{Scratch, objects_of};

const RECORDS: &str = "id,east,north,r,z,probability,region,code,wild,seen,\"say \"\"x\"\"\"\n\
                       a,0,0,1,0.5,0.25,north,007,true,2020-01-01T01:00:00.5+02:00,\"=1+1,\n\u{1b}[2J\"\n\
                       b,3,0,1,inf,,,12,false,,\n";

fn records() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in.csv", RECORDS);
    scratch.run("build in.csv -o db --coords east,north --radius r --keep all");
    scratch
}

#[test]
fn stored_text_stays_text_in_every_format() {
    let scratch = records();
    let range = |flags: &str| {
        scratch.run(&format!(
            "range db --circle 0,0,9 --select 'code,wild,seen,z,probability,say \"x\"' {flags}"
        ))
    };
    assert_eq!(
        range("--escape-formulas"),
        "id,probability,code,wild,seen,z,kept_probability,\"say \"\"x\"\"\"\n\
         a,1.0,007,true,2019-12-31T23:00:00.5Z,0.5,0.25,\"'=1+1,\n\u{1b}[2J\"\nb,1.0,12,false,,inf,,\n"
    );
    let rows: Value = serde_json::from_str(&range("--format json")).unwrap();
    assert_eq!(rows[0]["say \"x\""], "=1+1,\n\u{1b}[2J");
    assert_eq!(
        rows[1],
        json!({"id": "b", "probability": 1.0, "code": "12", "wild": false, "seen": null, "z": "inf",
               "kept_probability": null, "say \"x\"": null})
    );
    assert_eq!(range("--format table").lines().count(), 3);
    assert!(!range("--format table").contains('\u{1b}'));

    let square = r#"{"type": "Feature", "properties": {"name": "near"},
        "geometry": {"type": "Polygon", "coordinates": [[[-2, -2], [2, -2], [2, 2], [-2, 2], [-2, -2]]]}}"#;
    scratch.write("near.geojson", square);
    let labelled = scratch.run("range db --regions near.geojson --select region --ids-only");
    assert_eq!(labelled, "region,id,kept_region\nnear,a,north\n");
}

#[test]
fn a_build_and_an_insert_read_an_export_back() {
    let scratch = records();
    let open = |name: &str| Database::open(scratch.path(name)).unwrap();
    let original = objects_of(&open("db"));
    let names: &[&str] =
        if cfg!(feature = "parquet") { &["out.csv", "out.parquet"] } else { &["out.csv"] };
    for name in names {
        scratch.run(&format!("export db -o {name}"));
        scratch.run(&format!("build {name} -o again --keep all --force"));
        assert_eq!(objects_of(&open("again")), original);
        assert_eq!(types_of(&open("again")), types_of(&open("db")));
        scratch.run(&format!("insert again {name} --replace"));
        assert_eq!(objects_of(&open("again")), original);
    }
    let exported = scratch.run("export db --where 'NOT wild'");
    assert!(exported.starts_with("id,x,y,radius,p,kept_z,probability,"), "{exported}");
    assert!(exported.ends_with("\nb,3.0,0.0,1.0,1.0,inf,,,12,false,,\n"), "{exported}");
    assert_eq!(scratch.run("export db --salvage"), scratch.run("export db"));
}

#[test]
fn the_commands_tell_of_columns_and_take_conditions() {
    let scratch = records();
    let info: Value = serde_json::from_str(&scratch.run("info db --format json")).unwrap();
    assert_eq!(info["columns"]["seen"]["type"], "time");
    assert!(info["columns"]["seen"]["bytes"].as_u64() > Some(0));
    assert_eq!(info["format_version"], 2);

    let (_, notes) = scratch.exits(0, "build in.csv -o bare --coords east,north --radius r");
    assert!(notes.contains("left out the columns \"z\"") && notes.contains("--keep"), "{notes}");
    let (_, notes) = scratch.exits(0, "insert bare in.csv --replace");
    assert!(!notes.contains("version") && !notes.contains("--keep"), "{notes}");
    let (_, notes) = scratch.exits(0, "insert bare in.csv --replace --keep code");
    assert!(notes.contains("format version 2"), "{notes}");

    scratch.write("queries", "--where wild\n--where \"code = '12'\"\n");
    assert_eq!(
        scratch.run("knn db --at 9,0 -k 1 --threshold 0.5 --ids-only --queries queries"),
        "query,id_1\n1,a\n2,b\n"
    );
    assert_eq!(
        scratch.run(
            "join db bare --within 9 --where wild --right-where \"code > '1'\" --select code,wild"
        ),
        "left,right,probability,left_code,left_wild,right_code\na,b,1.0,007,true,12\n"
    );
    scratch.exits(1, "rank db --at 0,0 -k 1 --where 'cod = 1'");
    scratch.exits(2, "rank db --at 0,0 -k 1 --where 'code ='");
    scratch.exits(2, "delete db a --where wild");
    let (_, notes) = scratch.exits(0, "delete db --where '-1 < z AND wild'");
    assert!(notes.contains("deleted 1 object"), "{notes}");
    assert_eq!(scratch.run("range db --circle 0,0,9 --ids-only"), "id\nb\n");
}
