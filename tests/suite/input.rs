//! Reading rows into objects.

use std::fmt::Write;

use hazedb::{Input, Object};

use crate::support::{Scratch, assert_fails, instances_of, objects_of};

type Contents = Vec<(String, Vec<(Vec<f64>, f64)>)>;

fn contents(objects: &[Object]) -> Contents {
    objects.iter().map(|object| (object.id().to_owned(), instances_of(object))).collect()
}

fn read(csv: &str) -> Contents {
    contents(&objects_of(&Scratch::new().load(csv).unwrap().0))
}

#[test]
fn scattered_rows_form_objects_within_a_small_budget() {
    let scratch = Scratch::new();
    let mut csv = "id,x,y\n".to_owned();
    for row in 0..200_000 {
        writeln!(csv, "object {},{},{row}", row % 500, row % 500).unwrap();
    }
    let input = Input::new([scratch.write("in.csv", csv)]);
    let (database, report) = scratch.builder().memory(1 << 20).build_from(&input).unwrap();
    assert_eq!((database.info().objects, report.rows), (500, 200_000));
    for object in objects_of(&database) {
        let x: f64 = object.id()["object ".len()..].parse().unwrap();
        let expected = (0..400).map(|i| (vec![x, x + 500.0 * f64::from(i)], 0.0025));
        assert_eq!(instances_of(&object), expected.collect::<Vec<_>>());
    }
    assert_eq!(scratch.names(), ["db.haze", "in.csv"]);
}

#[test]
fn columns_mean_what_their_names_say() {
    let one = |id: &str, at: &[f64], p| (id.to_owned(), vec![(at.to_vec(), p)]);
    assert_eq!(
        read("Y,note,X\n2,hi,1\n,,\nNA,,3\n6,,5"),
        [one("1", &[1.0, 2.0], 1.0), one("3", &[5.0, 6.0], 1.0)]
    );
    assert_eq!(read("id,x2,x1,p,confidence\n007,2,1,0.5,0.5\n"), [one("007", &[1.0, 2.0], 0.25)]);
    assert_eq!(read("\u{feff}id,x\r\n\"a,\"\"b\n\",1e-3\r\n"), [one("a,\"b\n", &[0.001], 1.0)]);
    let (empty, _) = Scratch::new().load("id,x,y,z\n").unwrap();
    assert_eq!((empty.info().objects, empty.info().space.dimensions()), (0, 3));
}

#[test]
fn several_files_are_read_as_one() {
    let scratch = Scratch::new();
    let files =
        [scratch.write("a.csv", "id,x,p\na,1,3\n"), scratch.write("b.csv", "p,x,id\n1,2,a\n")];
    assert_fails(scratch.builder().build_from(&Input::new(&files)), &["\"a\"", "--normalize"]);
    let (database, _) = scratch.builder().build_from(&Input::new(&files).normalize(true)).unwrap();
    assert_eq!(instances_of(&objects_of(&database)[0]), [(vec![1.0], 0.75), (vec![2.0], 0.25)]);
    let other = scratch.write("c.csv", "id,x,y,p\na,1,3,1\n");
    assert_fails(
        scratch.builder().build_from(&Input::new([&files[0], &other])),
        &["c.csv", "differ"],
    );
}

#[test]
fn bad_cells_are_named_by_file_line_and_column() {
    let scratch = Scratch::new();
    let wide: Vec<String> = (1..=129).map(|axis| format!("x{axis}")).collect();
    let cases: [(&str, &[&str]); 15] = [
        ("id,x,y\na,1,2\nb,1,inf\n", &["line 3, column 3 (\"y\")", "inf"]),
        ("id,x,y\r\n\r\na,1,2\r\nb,inf,1\r\n", &["line 4, column 2", "inf"]),
        ("id,x\n\"two\nlines\",1\nb,1e999", &["line 4, column 2"]),
        ("id,x\na,east\n", &["line 2", "\"east\""]),
        ("id,x\na,-2e15\n", &["line 2, column 2", "1e15"]),
        ("id,x,p\na,1,-0.5\n", &["line 2, column 3", "0 or more"]),
        ("id,x,confidence\na,1,90\n", &["line 2, column 3", "from 0 to 1"]),
        ("id,x,y\na,1\n", &["line 2", "2 cells", "has 3"]),
        ("id,x,y\na,1,2,3\n", &["line 2", "4 cells"]),
        ("id,x\n,1\n", &["line 2, column 1", "empty"]),
        (&format!("id,x\n{},1\n", "a".repeat(1025)), &["line 2, column 1", "1 KiB"]),
        (&format!("x,note\n1,{}\n", "a".repeat(16 << 20)), &["line 2", "16 MiB"]),
        ("x,note\n1,\"open\n2,swallowed\n", &["line 2", "quote"]),
        (&wide.join(","), &["129", "128"]),
        ("x,y,X\n1,2,3\n", &["line 2, column 3", "twice"]),
    ];
    for (csv, words) in cases {
        assert_fails(scratch.load(csv), &[&["in.csv"], words].concat());
    }
    assert_fails(scratch.load(""), &["empty"]);
    assert_fails(scratch.load("a,b\n1,2\n"), &["position", "--coords"]);
    assert_fails(scratch.load("id,x,confidence\na,1,0.5\na,2,0.6\n"), &["\"a\"", "confidence"]);
    assert_fails(scratch.builder().build_from(&Input::new(["absent.csv"])), &["absent.csv"]);
    assert_eq!(scratch.names(), ["in.csv"]);
}
