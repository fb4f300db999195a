//! The program's other queries, its pictures, and its warnings about input.

use crate::cli::{fixes, sorted_lines};
use crate::support::{Scratch, sorted};

#[test]
fn nearest_and_pair_queries_print_their_columns() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "id,x\na,1\na,4\nb,2\nc,9\n");
    scratch.run("build a.csv -o db");
    for (line, right) in [
        ("knn db --at 0 -k 1 --threshold 0.1", "id_1,probability\na,0.5\nb,0.5\n"),
        ("knn db --at 0 -k 2 --threshold 1 --ids-only", "id_1,id_2\na,b\n"),
        ("rank db --at 9 -k 1", "id,rank,probability\nc,1,1.0\n"),
        ("rank db --at 0 -k 1 --model expected-distance", "id,expected_distance\nb,2.0\n"),
        ("join db --within 1", "left,right,probability\na,b,0.5\n"),
    ] {
        assert_eq!(scratch.run(line), right, "{line}");
    }
    assert!(
        scratch.run("match db --lambda 1 --top 1").starts_with("left,right,score\na,b,0.1839397")
    );
    assert!(scratch.exits(2, "knn db -k 1 --threshold 0.1").1.contains("--at"));
    assert!(scratch.run("completions bash").contains("--pool-pages"));
}

#[test]
fn a_plot_sorts_objects_by_verdict_and_escapes_their_ids() {
    let scratch = Scratch::new();
    scratch.write(
        "a.csv",
        "id,x,y\n<in>&,0,0\nedge,0,0\nedge,2,0\nmiss,1,1\nmiss,-1,1\nout,1.2,1.2\n",
    );
    scratch.run("build a.csv -o db");
    scratch.run("range db --circle 0,0,1.1 --plot a.svg");
    assert!(scratch.exits(2, "range db --circle 0,0,1 --plot a.csv").1.contains(".svg"));
    let svg = scratch.read("a.svg");
    for (layer, id) in [
        ("validated", "&lt;in&gt;&amp;"),
        ("verified, inside", "edge"),
        ("verified, outside", "miss"),
        ("pruned", "out"),
    ] {
        let group =
            svg.split("<g ").find(|group| group.starts_with(&format!("aria-label=\"{layer}\"")));
        assert!(group.unwrap().contains(&format!("<title>{id}</title>")), "{layer}: {svg}");
    }
}

#[test]
fn doubtful_input_gets_a_warning_that_names_the_flag() {
    let scratch = Scratch::new();
    for (csv, flag) in [
        ("id,x0,x1,x2\na,1,2,3\n", "--coords"),
        ("id;x;radius\na;10;1.000\n", "--decimal"),
        ("id,lon,lat,Accuracy\na,1,2,30\n", "--radius"),
        ("id,x,probability\na,1,0.9\na,2,0.1\n", "--weight"),
        ("x [nm],y [nm],z [nm],uncertainty [nm]\n1,2,3,9\n", "--coords"),
        ("id,x [nm],y [nm],uncertainty [nm]\n1E+9,1,2,9\n1E+9,3,4,9\n", "1 row repeats an id"),
        ("gbifID,decimalLongitude,decimalLatitude\n1,1,2\n", "--missing"),
    ] {
        scratch.write("a.csv", csv);
        assert!(scratch.exits(0, "build a.csv -o db --force").1.contains(flag), "{csv}");
    }
    scratch.run("build a.csv -o db --force --missing 5000");
    assert_eq!(scratch.run("range db --circle 1,2,4km --threshold 1"), "id,probability\n");

    scratch.write("a.csv", "id,lon,lat,radius\nc,1,1,3\n");
    scratch.run("build a.csv -o db --force --error-unit km");
    assert!(scratch.exits(0, "insert db a.csv --replace").1.contains("--error-unit 1"));
    scratch.write("b.csv", "id,lon,lat\nd,1,1\n");
    assert!(scratch.exits(0, "insert db b.csv").1.contains("taken as exact"));
}

#[test]
fn row_numbers_never_replace_other_objects() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "x\n1\n");
    scratch.write("b.csv", "x\n9\n");
    scratch.run("build a.csv -o db");
    assert!(!scratch.command("insert db b.csv --replace").output().unwrap().status.success());
    assert_eq!(scratch.run("range db --box 0,2"), "id,probability\n1,1.0\n");
}

#[test]
fn any_printed_id_can_be_deleted() {
    let scratch = fixes();
    scratch.write("odd.csv", "id,x,y\n\"two\nlines\",0,0\n\"q\"\"\",0,0\n");
    scratch.run("insert db odd.csv");
    scratch.write("ids", scratch.run("range db --circle 0,0,99 --ids-only"));
    scratch.run("delete db --ids ids");
    assert_eq!(scratch.run("range db --circle 0,0,99"), "id,probability\n");
}

#[test]
fn lines_take_the_short_way_and_edges_are_inside() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "id,lon,lat\nmid,180,0\nfar,0,0\n");
    scratch.run("build a.csv -o db");
    assert_eq!(
        scratch.run("range db --along 'LINESTRING(179 0,-179 0)' --within 1km --ids-only"),
        "id\nmid\n"
    );
    scratch.write(
        "a.csv",
        (0..=40).fold("lon,lat\n".to_owned(), |csv, lon| format!("{csv}{lon},0\n")),
    );
    scratch.run("build a.csv -o db --force");
    // Ids are row numbers, and a pair's ids are in the order of their bytes.
    let mut neighbours = "left,right,probability\n".to_owned();
    for id in 1..=40 {
        let pair = sorted([id.to_string(), (id + 1).to_string()]);
        neighbours += &format!("{},1.0\n", pair.join(","));
    }
    assert_eq!(sorted_lines(&scratch.run("join db --within 1deg")), sorted_lines(&neighbours));
    assert_eq!(
        scratch.run("range db --circle 11,0,1deg"),
        "id,probability\n11,1.0\n12,1.0\n13,1.0\n"
    );
    scratch.write("a.csv", "id,x,y,sigma_x,sigma_y\nflat,0,0,1,0\n");
    scratch.run("build a.csv -o db --force");
    for corners in ["-9,0,9,1", "-9,0,9,0"] {
        assert_eq!(
            scratch.run(&format!("range db --box {corners} --threshold 0.999999 --ids-only")),
            "id\nflat\n"
        );
    }
}
