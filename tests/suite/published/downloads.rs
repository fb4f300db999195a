//! Tables in archives and folders, in the dialects of their sources, and in formats that are not read.

use super::writers::{zip, zip_stating};
use crate::support::Scratch;

const HEADER: &str = "gbifID\tdecimalLongitude\tdecimalLatitude\tcoordinateUncertaintyInMeters\n";
const RECORD: &str = "101\t10\t50\t200\n";
const DISC: [&str; 1] = ["101,10.0,50.0,200.0,1.0"];

#[track_caller]
fn exported(bytes: impl AsRef<[u8]>, flags: &str) -> Vec<String> {
    let scratch = Scratch::new();
    scratch.build(bytes, flags);
    scratch.rows("export db")
}

#[track_caller]
fn refusal(bytes: impl AsRef<[u8]>, words: &[&str]) -> String {
    let scratch = Scratch::new();
    scratch.write("in", bytes);
    scratch.says(1, "build in -o db", words)
}

#[test]
fn the_table_of_an_archive() {
    let table = format!("{HEADER}{RECORD}").into_bytes();
    let other = format!("{HEADER}999\t0\t0\t1\n").into_bytes();
    let descriptor = br#"<archive><!-- <core><location>old.txt</location></core> -->
        <extension><files><location>verbatim.txt</location></files></extension>
        <core ignoreHeaderLines="0"><files><location> core.txt </location></files><id index="0"/>
        <field index="2" term="http://rs.tdwg.org/dwc/terms/decimalLatitude"/>
        <field term='http://rs.tdwg.org/dwc/terms/decimalLongitude' index='1'/>
        <field index="3" term="http://rs.tdwg.org/dwc/terms/coordinateUncertaintyInMeters"/></core></archive>"#;
    let archives: [&[(&str, &[u8])]; 5] = [
        &[("../../0001234-250101.csv", &table)],
        &[
            ("README.txt", b"x,y"),
            ("a/observations.csv", &table),
            ("__MACOSX/a/._observations.csv", b""),
        ],
        &[("verbatim.txt", &other), ("occurrence.txt", &table), ("meta.xml", b"<archive/>")],
        &[("occurrence.txt", &other), ("core.txt", &table), ("meta.xml", descriptor)],
        &[("verbatim.txt", &other), ("core.txt", RECORD.as_bytes()), ("meta.xml", descriptor)],
    ];
    for members in archives {
        let scratch = Scratch::new();
        scratch.build(zip(members), "");
        assert_eq!(scratch.rows("export db"), DISC);
        assert_eq!(scratch.names(), ["db", "in"]);
    }
    refusal(zip(&[("a.csv", &table), ("b.csv", &other)]), &["several tables: a.csv, b.csv"]);
    refusal(zip(&[("a.zip", &zip(&[("a.csv", &table)]))]), &["packed twice"]);
    refusal(zip_stating(&[("a.csv", &table)], |_| 70), &["in/a.csv", "damaged"]);
    refusal(&zip(&[("a.csv", &table)])[..90], &["cut short"]);
}

#[test]
fn the_defaults_of_a_darwin_core_archive() {
    let archive = |fields: &str, rows: &str| {
        let descriptor = format!(
            r#"<archive><core><files><location>core.txt</location></files><id index="0"/>
            <field index="1" term="dwc/decimalLongitude"/><field index="2" term="dwc/decimalLatitude"/>
            {fields}</core><extension><field term="dwc/country" default="other"/></extension></archive>"#
        );
        zip(&[("meta.xml", descriptor.as_bytes()), ("core.txt", rows.as_bytes())])
    };
    let absent = r#"<field term="dwc/coordinateUncertaintyInMeters" default="100"/>
        <field default="d'Ivoire &amp; Mali" term="dwc/country"/>"#;
    assert_eq!(
        exported(archive(absent, "a\t10\t50\n"), "--keep country"),
        ["a,10.0,50.0,100.0,1.0,d'Ivoire & Mali"]
    );
    let present = r#"<field index="3" term="dwc/coordinateUncertaintyInMeters" default="100"/>
        <field index="4" term="dwc/country" default="Mali"/>"#;
    let rows = "a\t10\t50\t5\t\nb\t11\t51\t\tChad\n";
    assert_eq!(
        exported(archive(present, rows), "--keep country"),
        ["a,10.0,50.0,5.0,1.0,Mali", "b,11.0,51.0,100.0,1.0,Chad"]
    );
    refusal(archive(&present.replace("100", "far"), rows), &["line 2", "far"]);
}

#[cfg(feature = "parquet")]
#[test]
fn a_folder_of_parts() {
    use parquet::basic::LogicalType;

    use super::writers::{geometry_table, wkb_point};

    let part = |id| {
        geometry_table(
            Some(LogicalType::geography(None, None)),
            &[],
            &[(id, wkb_point([10.0, 50.0]))],
        )
    };
    let files = [
        ("parts/_SUCCESS", Vec::new()),
        ("parts/_temporary/0.parquet", part("unfinished")),
        ("parts/radius=20/place=New%20York/000001", part("a")),
        ("parts/radius=20/place=New%20York/000002", Vec::new()),
        ("parts/radius=30/place=__HIVE_DEFAULT_PARTITION__/part-0.parquet", part("b")),
        ("parts/README.md", b"about".to_vec()),
    ];
    let scratch = Scratch::new();
    for (name, bytes) in &files {
        std::fs::create_dir_all(scratch.path(name).parent().unwrap()).unwrap();
        scratch.write(name, bytes);
    }
    scratch.write(
        "parts.zip",
        zip(&Vec::from_iter(files.iter().map(|(name, bytes)| (*name, &bytes[..])))),
    );
    for input in ["parts", "parts.zip"] {
        scratch.run(&format!("build {input} -o db --force --id name --keep all"));
        assert_eq!(
            scratch.rows("export db"),
            ["a,10.0,50.0,20.0,1.0,New York", "b,10.0,50.0,30.0,1.0,"]
        );
    }
    scratch.says(
        0,
        "build parts -o db --force --id name --keep radius",
        &["passed over 1 file", "README.md"],
    );
    assert_eq!(scratch.rows("range db --box 0,0,60,60 --ids-only --where 'radius > 25'"), ["b"]);
    scratch.write("parts/radius=30/cut.parquet", "");
    scratch.says(1, "build parts -o db --force", &["cut.parquet", "no bytes"]);
    std::fs::create_dir(scratch.path("parts/_delta_log")).unwrap();
    scratch.says(1, "build parts -o db --force", &["Delta Lake"]);
    std::fs::create_dir_all(scratch.path(&"deep/".repeat(40))).unwrap();
    scratch.says(1, "build deep -o db --force", &["32 levels"]);
}

#[test]
fn ecsv_and_long_comments() {
    let filler = "#   meta: {a: b}\n".repeat(3000);
    let ecsv = format!(
        "# %ECSV 1.0\n# ---\n# datatype:\n# - {{name: id, datatype: string}}\n# - {{name: ra, unit: deg}}\n\
         # - name: dec\n{filler}# - name: e pos\n#   unit: km\n# meta:\n# - {{unit: other}}\n\
         id ra dec \"e pos\"\n\"src a\" 350.5 -2 1.5\n"
    );
    assert_eq!(exported(&ecsv, "--sigma 'e pos'"), ["src a,350.5,-2.0,1500.0,1.0"]);
    assert_eq!(exported(&ecsv, "--sigma 'e pos' --error-unit m"), ["src a,350.5,-2.0,1.5,1.0"]);
    refusal(ecsv.replace("unit: deg", "unit: rad"), &["column 2", "degrees"]);
    assert_eq!(exported(format!("{filler}{HEADER}{RECORD}"), ""), DISC);
    assert!(!refusal(&filler, &["only comments"]).contains("empty"));
    refusal(format!("# %ECSV 1.0\n{}", "#\n".repeat(100_001)), &["100000 lines"]);
}

#[test]
fn vizier() {
    let table = |units: &str, position: &str| {
        format!(
            "#\n#Column\tName\n\nRAJ2000\tDEJ2000\tName\tePos\tType\n{units}\n---\t---\t--\t-\t--\n{position}\t a  \t 1.5\t G \n\n#END#\n"
        )
    };
    let flags = "--id name --sigma epos --keep type";
    let row = ["a,157.5,-0.5,1500.0,1.0,G"];
    assert_eq!(exported(table("deg\tdeg\t \tkm\t ", "157.50\t-00.50"), flags), row);
    assert_eq!(exported(table("\"h:m:s\"\t\"d:m:s\"\t\tkm\t", "10 30 00.0\t-00 30"), flags), row);
    assert_eq!(exported(table("deg\tdeg\t \tkm\t ", "157.5\t-0.5").replace('\t', ";"), flags), row);
    let spaced = table("\t\t\ndeg\tdeg\t \tkm\t ", "157.5\t-0.5");
    assert_eq!(exported(spaced.replace('\n', "\t\n"), flags), row);
    refusal(
        table("\"h:m:s\"\t\"d:m:s\"\t\t\t", "157.5\t-0.5"),
        &["line 7", "two or three numbers"],
    );
}

#[test]
fn row_names_are_told_from_a_trailing_delimiter() {
    let header = "\"gbifID\",\"decimalLongitude\",\"decimalLatitude\",\"coordinateUncertaintyInMeters\",\"note\"\n";
    for row in
        ["\"7\",101,10,50,200,\n", "\"r\",101,10,50,200,\"a\"\n", "\"101\",10,50,200,\"a\",\n"]
    {
        for delimiter in [",", "\t", " "] {
            assert_eq!(
                exported(format!("{header}{row}").replace(',', delimiter), ""),
                DISC,
                "{row}"
            );
        }
    }
    assert_eq!(exported(format!("{HEADER}1\t{RECORD}"), ""), DISC);
    assert_eq!(exported(format!("{HEADER}101\t10\t50\t200\t\n"), ""), DISC);
    assert_eq!(exported("\"id\",\"x\"\n\"1\",5,\n", ""), ["1,5.0,1.0"]);
    refusal("id,x,y\n1,2,3,4\n", &["4 cells"]);
    let scratch = Scratch::new();
    assert!(scratch.build("id\tx\ty\tnote\n1\t7\t8\t9\t\n", "").contains("if instead their first"));
    assert!(!scratch.build("id\tx\ty\tnote\n1\t7\t8\t\t\n", "").contains("row name"));
}

#[test]
fn repeated_columns_must_agree() {
    assert_eq!(exported("id,x,ID,X\na,1,a,1.0\n", ""), ["a,1.0,1.0"]);
    refusal("id,x,x\na,1,1\nb,1,2\n", &["line 3, column 3", "differ"]);
    refusal("id,x,x\na,,1\n", &["line 2, column 3", "differ"]);
    refusal("id,x,id\na,1,b\n", &["line 2, column 3", "differ"]);
}

#[test]
fn a_zero_byte_ends_a_table_before_its_footer() {
    let scratch = Scratch::new();
    for rows in [1, 30_000] {
        let said = scratch
            .build(format!("x\ty\r\n{}\0\r\nVoxelSizeX : 0.1\r\n", "1\t2\r\n".repeat(rows)), "");
        assert!(said.contains("1 line after it"), "{said}");
        assert_eq!(scratch.rows("export db").len(), rows);
    }
    refusal(format!("x,y\n1,2\n\0\0\0{}", "1,2\n".repeat(30_000)), &["damaged"]);
}

#[test]
fn a_features_id_stands_in_for_a_null_property() {
    let feature = |id: &str| {
        format!(
            r#"{{"type":"Feature","id":"A","properties":{{"ID":{id}}},"geometry":{{"type":"Point","coordinates":[1,2]}}}}"#
        )
    };
    assert_eq!(exported(feature("null") + &feature("7"), ""), ["7,1.0,2.0,1.0", "A,1.0,2.0,1.0"]);
}

#[test]
fn other_formats_are_named_with_a_way_that_works() {
    for (bytes, name, way) in [
        (format!("{:2880}", "SIMPLE  =                    T").into_bytes(), "FITS", "Astropy"),
        (
            b"\xef\xbb\xbf<?xml version='1.0'?>\n<!DOCTYPE a>\n<vot:VOTABLE>".to_vec(),
            "VOTable",
            "Astropy",
        ),
        (b"<gpx version='1.1'>".to_vec(), "GPX", "geopandas"),
        (
            zip(&[("[Content_Types].xml", b""), ("xl/workbook.xml", b"")]),
            "spreadsheet",
            "read_excel",
        ),
        (zip(&[("a.shp", b""), ("a.dbf", b""), ("a.txt", b"")]), "shapefile", "geopandas"),
        (b"\x89HDF\r\n\x1a\n".to_vec(), "HDF5", "h5py"),
        (b"[{\"x\": 1}]".to_vec(), "JSON list", "read_json"),
        (b"<!DOCTYPE html><title>404</title>".to_vec(), "web page", "download"),
        (b"|ra |dec |\n|double|double|\n 1 2\n".to_vec(), "IPAC", "Astropy"),
        (b"Title: a\nByte-by-byte Description of file: b\n".to_vec(), "journal", "Astropy"),
        (b"{\"x\": 1}\n".to_vec(), "JSON", "read_json"),
        (b"// saved\n{\"type\": 1, \"a\": 2}\n".to_vec(), "JSON", "remove"),
        (b"BZh91AY&SY".to_vec(), "bzip2", "unpack"),
    ] {
        assert!(!refusal(bytes, &[name, way]).contains("--"));
    }
    refusal(crate::dialects::gzip(b"SIMPLE  =                    T"), &["FITS"]);
    assert!(!refusal("id x y\na 1 2\n", &["--delimiter space"]).contains("--coords"));
    refusal("id,WKT\na,POINT (1 2)\n", &["GeoDataFrame"]);
    assert_eq!(exported("<id>,x\na,1\n", ""), ["1,1.0,1.0"]);
}

#[test]
fn a_row_of_totals_and_a_padded_id_are_read_with_a_warning() {
    let scratch = Scratch::new();
    let said = scratch.build("id,x\na ,1\nTotal,1\n", "");
    assert!(said.contains("sums up") && said.contains("as in \"a \""), "{said}");
    assert_eq!(scratch.rows("export db").len(), 2);
    assert!(!scratch.build("id ,x\na  ,1\ntotality,1\n", "").contains("warning"));
}
