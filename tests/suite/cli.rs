//! The program, as a user or a script runs it.

use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::costs::Lru;
use crate::support::Scratch;

const FIXES: &str = "id,x,y\n007,-1,0\n007,9,0\n\"a,b\",0,1\nfar,50,50\n";

impl Scratch {
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hazedb"));
        command.args(shlex::split(line).unwrap()).current_dir(self.path(""));
        command
    }

    /// Stdout and stderr of a command that must exit with `status`.
    #[track_caller]
    pub fn exits(&self, status: i32, line: &str) -> (String, String) {
        let output = self.command(line).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|s| String::from_utf8(s).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}: {err}");
        (out, err)
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        self.exits(0, line).0
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }
}

pub fn fixes() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("fixes.csv", FIXES);
    scratch.run("build fixes.csv -o db");
    scratch
}

pub fn sorted_lines(text: &str) -> Vec<&str> {
    let mut lines: Vec<&str> = text.lines().collect();
    lines.sort_unstable();
    lines
}

#[test]
fn results_in_each_format() {
    let scratch = fixes();
    let range = |flags: &str| scratch.run(&format!("range db --circle -1,0,2 {flags}"));
    assert_eq!(range(""), "id,probability\n\"a,b\",1.0\n007,0.5\n");
    assert_eq!(range("--threshold 0.6 --ids-only"), "id\n\"a,b\"\n");
    assert_eq!(range("--top 1"), "id,probability\n\"a,b\",1.0\n");
    assert_eq!(range("--estimate --threshold 1"), "estimate\n1\n");
    assert_eq!(range("--format table"), "id   probability\na,b  1\n007  0.5\n");
    let parsed: Value = serde_json::from_str(&range("--format json")).unwrap();
    assert_eq!(
        parsed,
        json!([{"id": "a,b", "probability": 1.0}, {"id": "007", "probability": 0.5}])
    );
    assert_eq!(scratch.run("range db --box -9,-9,-8,-8"), "id,probability\n");
    assert_eq!(scratch.run("range db --box -9,-9,-8,-8 --format json"), "[]\n");
}

#[test]
fn regions_from_text_and_from_files() {
    let scratch = fixes();
    scratch.write("area.wkt", "POLYGON ((8 -1, 10 -1, 9 1, 8 -1))\n");
    assert_eq!(scratch.run("range db --polygon area.wkt"), "id,probability\n007,0.5\n");
    let along = "range db --along 'LINESTRING (40 49, 60 49)' --within 1 --metric linf --ids-only";
    assert_eq!(scratch.run(along), "id\nfar\n");
}

#[test]
fn a_table_shows_no_control_characters() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,x\n\"\u{1b}[2J\nx\",0\n");
    scratch.run("build in.csv -o db");
    assert_eq!(
        scratch.run("range db --circle 0,1 --ids-only --format table"),
        "id\n\\u{1b}[2J\\nx\n"
    );
}

#[test]
fn export_is_read_back_by_build() {
    let scratch = fixes();
    scratch.write("out.csv", scratch.run("export db"));
    scratch.run("build out.csv -o again");
    let expected =
        "id,x,y,p\n007,-1.0,0.0,0.5\n007,9.0,0.0,0.5\n\"a,b\",0.0,1.0,1.0\nfar,50.0,50.0,1.0";
    assert_eq!(sorted_lines(&scratch.run("export again")), sorted_lines(expected));
    let info: Value = serde_json::from_str(&scratch.run("info again --format json")).unwrap();
    assert_eq!((&info["objects"], &info["dimensions"]), (&json!(3), &json!(2)));
    assert_eq!((&info["pages"], &info["pages_by_kind"]["meta"]), (&json!(6), &json!(2)));
}

#[test]
fn a_file_of_queries_adds_to_the_command() {
    let scratch = fixes();
    scratch.write(
        "q",
        "--circle 0,0,2\n\n# a comment\n--circle 0,0,2 --threshold 0.1 --ids-only --metric linf\n",
    );
    let printed = scratch.run("range db --queries q --threshold 0.9");
    assert_eq!(
        sorted_lines(&printed),
        ["1,\"a,b\",1.0", "4,\"a,b\",", "4,007,", "query,id,probability"]
    );
    scratch.write("q", "--circle 0,0,2\n--circle 0,0,2 --treshold 1\n");
    assert!(scratch.exits(2, "range db --queries q").1.contains("q, line 2"));
}

#[test]
fn reported_reads_match_the_trace_and_threads_change_no_answer() {
    let scratch = Scratch::new();
    scratch.run("generate ca --objects 1500 --instances 60 --query-count 30 -o ca.csv");
    scratch.run("build ca.csv -o db");
    let costs = "--pool-pages 40 --stats-json stats --trace-pages trace";
    let alone = scratch.run(&format!("range db --queries ca.queries --threads 1 {costs}"));
    let (mut lru, mut misses) = (Lru(40, Vec::new()), [0; 30]);
    let trace = scratch.read("trace");
    assert!(trace.starts_with("query,file,page,kind,phase,result\n1,db,"));
    for line in trace.lines().skip(1) {
        let cells: Vec<&str> = line.split(',').collect();
        let hit = lru.hits(cells[2].parse().unwrap());
        assert_eq!(cells[5], if hit { "hit" } else { "miss" });
        misses[cells[0].parse::<usize>().unwrap() - 1] += u64::from(!hit);
    }
    let reads = || -> Vec<u64> {
        let total = |line: &str| {
            let cost: Value = serde_json::from_str(line).unwrap();
            ["filter", "verify", "output"]
                .map(|p| cost[p]["page_reads"].as_u64().unwrap())
                .iter()
                .sum()
        };
        scratch.read("stats").lines().map(total).collect()
    };
    assert_eq!(reads(), misses);

    assert_eq!(scratch.run("range db --queries ca.queries --threads 3"), alone);
    let cold = [1, 3].map(|threads| {
        scratch.run(&format!("range db --queries ca.queries --cold --threads {threads} {costs}"));
        reads()
    });
    assert_eq!(cold[0], cold[1]);
}

#[test]
fn failures_exit_with_1_and_misuse_with_2() {
    let scratch = fixes();
    for (status, line, cause) in [
        (1, "build fixes.csv -o db", "--force"),
        (1, "build absent.csv -o new", "absent.csv"),
        (1, "info fixes.csv", "not a hazedb file"),
        (1, "range db --circle 1,2,3,4", "3 dimensions"),
        (1, "range db --circle 1,2,3 --method ui", "--index ui"),
        (2, "build fixes.csv -o new --clusters 8", "--index clusters"),
        (2, "range db --circle 1,2,3 --estimate --method scan", "sketch, ui or rtree"),
        (2, "build fixes.csv -o new --partitions 8", "--index ui"),
        (1, "generate ca -o fixes.csv", "--force"),
        (2, "build fixes.csv -o fixes.csv --force", "one of the inputs"),
        (2, "build fixes.csv -o new --memory 1K", "at least 1M"),
        (2, "range db", "--circle"),
        (2, "range db --circle 1,nan,3", "finite"),
        (2, "range db --circle 1,2,-3", "radius"),
        (2, "range db --circle 1,2,3 --box 0,0,1,1", "--box"),
        (2, "range db --circle 1,2,3 --threshold 2", "from 0 to 1"),
        (2, "range db --circle 1,2,3 --stats-json db", "is a hazedb file"),
        (2, "range db --circle 1,2,3 --trace-pages fixes.csv", "other than a report"),
        (2, "range db --circle 1,2,3 --top 0", "at least 1"),
        (2, "generate ca --centres fixes.csv -o fixes.csv --force", "centres"),
        (2, "build fixes.csv -o -", "standard output"),
        (2, "build fixes.csv -o new --missing -5", "not negative"),
        (1, "delete db --ids fixes.csv", "--ids-only"),
        (2, "range db --along 'LINESTRING (0 0, 1 1)'", "--within"),
    ] {
        let (out, err) = scratch.exits(status, line);
        assert!(out.is_empty() && err.contains(cause), "{line}: {err}");
    }
    assert_eq!(scratch.names(), ["db", "fixes.csv"]);
}

#[test]
fn a_report_replaces_an_earlier_one_and_shares_no_file() {
    let scratch = fixes();
    for flag in ["--stats-json", "--trace-pages", "--stats-json"] {
        scratch.run(&format!("range db --circle 1,2,3 {flag} costs"));
    }
    assert_eq!(scratch.read("costs").lines().count(), 1);
    let both = "range db --circle 1,2,3 --stats-json costs --trace-pages ./costs";
    assert!(scratch.exits(2, both).1.contains("a file each"));
    assert_eq!(scratch.read("costs").lines().count(), 1);
}

#[cfg(target_os = "linux")]
#[test]
fn a_report_on_standard_error_adds_to_a_log() {
    let scratch = fixes();
    let log =
        std::fs::File::options().append(true).open(scratch.write("log", "started\n")).unwrap();
    let mut command = scratch.command("range db --circle 1,2,3 --stats-json /dev/stderr");
    assert!(command.stderr(log).output().unwrap().status.success());
    assert!(scratch.read("log").starts_with("started\n{\"query\":1,"));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let scratch = Scratch::new();
    scratch.run("generate ca --objects 300 -o ca.csv");
    scratch.run("build ca.csv -o db");
    let mut export = scratch.command("export db");
    let mut child = export.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr), (Some(0), Vec::new()));
}

#[test]
fn the_demo_runs_and_shows_costs() {
    let scratch = Scratch::new();
    assert!(scratch.run("demo kept").contains("page reads"));
    assert!(scratch.path("kept/demo.haze").exists());
}

#[test]
fn a_file_is_updated_checked_compacted_and_salvaged() {
    let scratch = fixes();
    let ids = || scratch.run("range db --circle 0,0,1000 --ids-only");
    scratch.write("more.csv", "id,x,y\nnew,1,1\nfar,2,2\n");
    assert!(scratch.exits(1, "insert db more.csv").1.contains("--replace"));
    assert!(scratch.exits(1, "delete db far absent").1.contains("\"absent\""));
    assert_eq!(sorted_lines(&ids()), ["\"a,b\"", "007", "far", "id"]);
    scratch.run("insert db more.csv --replace");
    scratch.write("gone", scratch.run("range db --circle 0,1,1 --ids-only"));
    scratch.run("delete db --ids gone");
    scratch.run("compact db");
    assert_eq!(sorted_lines(&ids()), ["007", "far", "id"]);
    assert!(scratch.run("check db").contains("sound"));

    let writer = hazedb::Database::open_writable(scratch.path("db")).unwrap();
    assert!(scratch.exits(1, "info db").1.contains("open for writing"));
    drop(writer);

    let (whole, mut bytes) = (scratch.run("export db"), std::fs::read(scratch.path("db")).unwrap());
    bytes[2 * 4096 + 99] ^= 1;
    scratch.write("db", bytes);
    assert!(scratch.exits(1, "check db").1.contains("page 2 fails its checksum"));
    assert_eq!(
        scratch.exits(0, "export db --salvage"),
        (whole, "salvaged 2 of 2 objects; 0 could not be read\n".into())
    );
}

#[test]
fn every_kind_of_component_survives_both_exports() {
    let scratch = Scratch::new();
    let flat = "id,x,y,xmin,ymin,xmax,ymax,radius,sigma,sigma_x,sigma_y,corr,semi_major,semi_minor,angle,truncate,p
a,1.0,2.0,,,,,0.0,,,,,,,,,0.25
a,,,0.0,1.0,2.0,4.0,,,,,,,,,,0.5
b,1.0,2.0,,,,,,0.1,,,,,,,3.0,1.0
c,1.0,2.0,,,,,,,1.0,2.0,-0.5,,,,5.0,1.0
d,1.0,2.0,,,,,,,,,,3.0,1.0,20.0,5.0,1.0";
    for original in [flat, "id,lon,lat,radius,p\n007,-179.5,0.1,30.0,0.5"] {
        scratch.write("in", original);
        for format in ["geojson", "csv"] {
            scratch.run("build in -o db --force");
            scratch.write("in", scratch.run(&format!("export db --format {format}")));
        }
        assert_eq!(sorted_lines(&scratch.read("in")), sorted_lines(original));
    }
}

#[test]
fn standard_input_units_and_named_regions() {
    let scratch = fixes();
    let rows = scratch.write("in", "name;lng;lat;km\n=cmd();0;0;1\nskipped;0;0;\n");
    let mut build = scratch.command("build - -o globe --id name --radius km --error-unit km");
    let notes = build.stdin(std::fs::File::open(rows).unwrap()).output().unwrap().stderr;
    assert!(
        String::from_utf8(notes)
            .unwrap()
            .contains("skipped 1 row without an error value; keep them with --missing")
    );
    assert!(scratch.run("info globe").contains("uniform discs from km"));
    assert_eq!(
        scratch.run("range globe --circle 0,0,0.5km --escape-formulas"),
        "id,probability\n'=cmd(),0.25\n"
    );
    assert!(scratch.exits(2, "range db --circle 0,0,5km").1.contains("flat"));

    let square = |name: &str, x: i32| {
        json!({"type": "Feature", "properties": {"NAME": name},
               "geometry": {"type": "Polygon", "coordinates": [[[x, -2], [x + 3, -2], [x + 3, 2], [x, 2], [x, -2]]]}})
    };
    scratch.write(
        "areas",
        json!({"type": "FeatureCollection", "features": [square("west", -2), square("east", 8)]})
            .to_string(),
    );
    assert_eq!(
        scratch.run("range db --regions areas"),
        "region,id,probability\nwest,\"a,b\",1.0\nwest,007,0.5\neast,007,0.5\n"
    );
}
