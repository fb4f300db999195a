//! Rows written to a file with `-o`, and files of queries with old line ends.

use crate::cli::fixes;

const QUERIES: [&str; 7] = [
    "range db --circle 0,0,2",
    "range db --queries queries",
    "knn db --at 0,0 -k 2 --threshold 0.1",
    "rank db --at 0,0 -k 2",
    "match db --lambda 1 --top 2",
    "export db",
    "info db",
];

#[test]
fn a_file_gets_what_would_be_printed() {
    let scratch = fixes();
    scratch.write("queries", "--circle 0,0,2\n--circle 50,50,1 --ids-only\n");
    for query in QUERIES {
        for format in ["csv", "json"] {
            assert_eq!(scratch.run(&format!("{query} -o out.{format}")), "");
            let printed = scratch.run(&format!("{query} --format {format}"));
            assert_eq!(scratch.read(&format!("out.{format}")), printed, "{query}");
        }
    }
    assert_eq!(scratch.run("range db --circle 50,50,1 -o -"), "id,probability\nfar,1.0\n");
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_holds_the_same_rows_and_an_export_builds_again() {
    use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

    let scratch = fixes();
    scratch.write("queries", "--circle 0,0,2\n--circle 50,50,1 --ids-only\n");
    let batches = || {
        let file = std::fs::File::open(scratch.path("out.parquet")).unwrap();
        Vec::from_iter(ParquetRecordBatchReader::try_new(file, 2).unwrap().map(Result::unwrap))
    };
    for query in QUERIES {
        scratch.run(&format!("{query} -o out.parquet"));
        let printed = scratch.run(query).replace('"', "");
        assert_eq!(crate::tables::lines(&batches()), Vec::from_iter(printed.lines()), "{query}");
    }
    scratch.run("range db --circle 500,500,1 -o out.parquet");
    assert_eq!(batches(), []);

    scratch.run("export db -o out.parquet");
    scratch.run("build out.parquet -o again");
    assert_eq!(scratch.run("export again"), scratch.run("export db"));
}

#[test]
fn a_failed_query_and_a_slip_of_the_name_cost_no_file() {
    let scratch = fixes();
    scratch.write("old.csv", "earlier answer");
    scratch.write("queries", "--circle 0,0,2\n--circle 0,0,0,2\n");
    scratch.write("area.wkt", "POLYGON ((0 0, 4 0, 0 3, 0 0))");
    let names = scratch.names();
    for name in ["old.csv", "new.csv"] {
        scratch.exits(1, &format!("range db --queries queries -o {name}"));
    }
    for (command, words) in [
        ("range db --circle 0,0,2 -o db", "is a hazedb file"),
        ("export db -o db", "is a hazedb file"),
        ("range db --queries queries -o queries", "another name"),
        ("range db --polygon area.wkt -o ./area.wkt", "another name"),
        ("range db --circle 0,0,2 --stats-json both -o both", "another name"),
        ("range db --circle 0,0,2 -o out.csv.gz", "plain CSV"),
        ("range db --circle 0,0,2 -o out.geojson", "only export"),
    ] {
        assert!(scratch.exits(2, command).1.contains(words), "{command}");
    }
    assert!(scratch.exits(1, "export db -o absent/out.csv").1.contains("cannot create absent"));
    assert_eq!((scratch.names(), scratch.read("old.csv")), (names, "earlier answer".to_owned()));
}

#[test]
fn queries_and_ids_may_end_in_cr() {
    let scratch = fixes();
    scratch.write("queries", "\n# a comment\r--circle 50,50,1\r");
    assert_eq!(scratch.run("range db --queries queries"), "query,id,probability\n3,far,1.0\n");
    scratch.write("more.csv", "id,x,y\n\"with\rCR\",7,7\n");
    scratch.run("insert db more.csv");
    scratch.write("ids", "id\r\"with\rCR\"\rfar\r007\r");
    assert!(scratch.exits(0, "delete db --ids ids").1.contains("deleted 3 objects"));
}
