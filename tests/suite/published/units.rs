//! The units that a table states for its columns.

use crate::support::Scratch;

/// One row under columns like `x:km`, as ECSV.
fn ecsv(columns: &str, row: &str) -> String {
    let mut text = "# %ECSV 1.0\n# ---\n# datatype:\n".to_owned();
    let mut names = Vec::new();
    for column in columns.split(' ') {
        let (name, unit) = column.split_once(':').unwrap_or((column, ""));
        text += &format!("# - {{name: {name}, unit: '{unit}'}}\n");
        names.push(name);
    }
    format!("{text}{}\n{row}\n", names.join(" "))
}

/// Asserts that the last object's export starts with these numbers.
#[track_caller]
fn assert_stored(scratch: &Scratch, right: &[f64]) {
    let row = scratch.rows("export db").pop().unwrap();
    let stored = Vec::from_iter(row.split(',').skip(1).map(|cell| cell.parse::<f64>().unwrap()));
    let is_close = |(axis, right): (usize, &f64)| (stored[axis] - right).abs() < 1e-9;
    assert!(right.iter().enumerate().all(is_close), "{row}, not {right:?}");
}

#[test]
fn an_ellipses_angle_becomes_degrees() {
    let scratch = Scratch::new();
    for (unit, degrees) in
        [("rad", 57.295_779_513_082_32), ("arcmin", 1.0 / 60.0), ("deg", 1.0), ("", 1.0)]
    {
        for position in ["ra:deg dec:deg", "x y"] {
            scratch.build(
                ecsv(&format!("{position} a:m b:m pa:{unit}"), "1 2 4 3 1"),
                "--ellipse a,b,pa",
            );
            assert_stored(&scratch, &[1.0, 2.0, 4.0, 3.0, degrees]);
        }
    }
    scratch.write("in", ecsv("x y a b pa:km", "1 2 4 3 1"));
    scratch.says(1, "build in -o other --ellipse a,b,pa", &["column 5", "degrees"]);
}

#[test]
fn errors_get_the_unit_of_flat_axes() {
    let scratch = Scratch::new();
    for (columns, flags, sigma) in [
        ("x:km y:km sigma:m", "", 0.1),
        ("x:m y:m sigma:km", "", 1e5),
        ("x:km y:km sigma:km", "", 100.0),
        ("x:km y:km sigma", "", 100.0),
        ("x:deg y:deg sigma:arcmin", "", 100.0 / 60.0),
        ("x:pc y:pc sigma:pc", "", 100.0),
        ("x:km y:km sigma:km", "--error-unit m", 0.1),
        ("x:km y:km sigma:m", "--error-unit 2", 200.0),
        ("x:kpc y:kpc sigma:pc", "--error-unit 0.001", 0.1),
        ("x:m y:m sigma:km", "--crs EPSG:25832", 1e5),
    ] {
        scratch.build(ecsv(columns, "1 2 100"), flags);
        assert_stored(&scratch, &[1.0, 2.0, sigma]);
    }
    scratch.build(ecsv("id x:km y:km sigma", "a 1 2 100"), "--error-unit m");
    for (id, text) in [
        ("b", "id,x,y,sigma\nb,3,4,200\n".to_owned()),
        ("c", ecsv("id x:km y:km sigma", "c 3 4 200")),
    ] {
        scratch.write(id, text);
        scratch.run(&format!("insert db {id}"));
        assert_stored(&scratch, &[3.0, 4.0, 0.2]);
    }
}

#[test]
fn units_that_do_not_fit_are_never_passed_over() {
    let scratch = Scratch::new();
    scratch.write("metres", ecsv("x:m y:m sigma other", "1 2 3 4"));
    for (columns, flags, words) in [
        ("x:kpc y:kpc sigma:pc other", "", "factor"),
        ("x:pc y:pc sigma other", "--error-unit m", "factor"),
        ("x:km y:km sigma:pc other", "", "--error-unit"),
        ("x y sigma_x:m sigma_y:km", "", "give both in one"),
        ("ra:arcsec dec:arcsec sigma other", "", "degrees"),
        ("x:km y:km sigma other", "--crs EPSG:25832", "EPSG:25832 is 1 m"),
        ("x:km y:km sigma other", "metres", "input before it"),
    ] {
        scratch.write("in", ecsv(columns, "1 2 3 4"));
        scratch.says(1, &format!("build in {flags} -o db"), &[words]);
    }
    assert!(scratch.build(ecsv("x:km y:m", "1 2"), "").contains("different units"));
}
