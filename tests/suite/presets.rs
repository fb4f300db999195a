//! Known sources, mapped columns, and missing errors.

use hazedb::{Component, Database, Input, Missing, Object, Preset, Spread};

use crate::lattice::EARTH;
use crate::support::{Scratch, assert_fails, objects_of};

fn read(
    csv: &str,
    options: impl FnOnce(Input) -> Input,
) -> hazedb::Result<(Vec<Object>, hazedb::InputReport)> {
    let scratch = Scratch::new();
    let (database, report) =
        scratch.builder().build_from(&options(Input::new([scratch.write("in.csv", csv)])))?;
    assert_eq!(database.info().input.as_ref(), Some(&report.description));
    Ok((objects_of(&database), report))
}

fn placed(id: &str, component: Component<'_>) -> Object {
    Object::new(id, component).unwrap().on_sphere().unwrap()
}

fn spread(object: &Object) -> Spread {
    match object.components().next() {
        Some((Component::Gaussian { spread, .. }, _)) => spread,
        other => panic!("{other:?}"),
    }
}

#[test]
fn six_sources_are_known_by_their_headers() {
    let centre = &[10.0, 50.0];
    let (major, minor) = (800.0 * 0.5f64.sqrt(), 100.0 * 0.5f64.sqrt());
    let argos = Component::Gaussian {
        centre,
        spread: Spread::Ellipse { semi_major: major, semi_minor: minor, angle: 75.0 },
        truncate: 5.0,
    };
    let disc = Component::Ball { centre, radius: 30.0 };
    let molecule = Object::new("7", Component::gaussian(centre, 9.0)).unwrap();
    for (title, csv, expected) in [
        (
            "Darwin Core",
            "gbifID\tid\tdecimalLatitude\tdecimalLongitude\tcoordinateUncertaintyInMeters\n7\tx\t50\t10\t30\n8\ty\t1\t1\t0",
            placed("7", disc),
        ),
        (
            "iNaturalist",
            "id,latitude,longitude,positional_accuracy\n7,50,10,30\n8,1,1,",
            placed("7", disc),
        ),
        (
            "one sigma",
            "latitude,longitude,id,horizontalError\n50,10,7,0.25\n1,1,8,0",
            placed("7", Component::gaussian(centre, 250.0)),
        ),
        (
            "Wildlife",
            "Ptt,Latitude,Longitude,Error Semi-major axis,Error Semi-minor axis,Error Ellipse orientation\n9,50,10,800,100,75\n9,1,1,5,0,0",
            placed("1", argos),
        ),
        (
            "Movebank",
            "event-id,location-long,location-lat,argos:orientation,argos:semi-major,argos:semi-minor\n7,10,50,75,800,100\n8,1,1,,,",
            placed("7", argos),
        ),
        (
            "ThunderSTORM",
            "id,x [nm],y [nm],sigma [nm],uncertainty [nm]\n7,10,50,150,9\n8,1,1,150,0",
            molecule.clone(),
        ),
        (
            "ThunderSTORM",
            "id,x [nm],y [nm],sigma [nm],uncertainty_xy [nm]\n7,10,50,150,9\n8,1,1,150,",
            molecule,
        ),
    ] {
        let (objects, report) = read(csv, |input| input).unwrap();
        assert_eq!((objects, report.rows_without_error), (vec![expected], 1), "{title}");
        assert!(report.description.contains(title), "{}", report.description);
    }
    let (stars, _) = read(
        "source_id,ra,dec,ra_error,dec_error,ra_dec_corr\n5977433116879847681,350,-60,2,1,0.5",
        |input| input,
    )
    .unwrap();
    let Spread::Correlated { sigma_x, sigma_y, corr } = spread(&stars[0]) else { panic!() };
    assert_eq!((stars[0].id(), corr, sigma_x), ("5977433116879847681", 0.5, 2.0 * sigma_y));
    assert!((sigma_y / (EARTH * std::f64::consts::PI / 648e6) - 1.0).abs() < 1e-12);
}

#[test]
fn a_preset_can_be_forced_or_turned_off() {
    let csv = "id,latitude,longitude,horizontalError\n7,50,10,1";
    assert_eq!(
        read(csv, |input| input.preset(Preset::None)).unwrap().0,
        [placed("7", Component::Point(&[10.0, 50.0]))]
    );
    assert_fails(read(csv, |input| input.preset(Preset::Gaia)), &["ra_error"]);
}

#[test]
fn a_missing_error_is_skipped_filled_in_or_refused() {
    let csv = "name,e,n,acc\na,1,2,NA\nb,1,2,0\n";
    let with = |missing| {
        read(csv, |input| {
            input.id("NAME").coordinates(["e", "n"]).radius("acc").error_unit(10.0).missing(missing)
        })
    };
    let point = |id| Object::point(id, [1.0, 2.0]).unwrap();
    assert_eq!(with(Missing::Skip).unwrap().0, [point("b")]);
    assert_eq!(with(Missing::Point).unwrap().0, [point("a"), point("b")]);
    let disc = Object::new("a", Component::Ball { centre: &[1.0, 2.0], radius: 30.0 }).unwrap();
    assert_eq!(with(Missing::Value(3.0)).unwrap().0, [disc, point("b")]);
    assert_fails(with(Missing::Error), &["line 2, column 4", "--missing"]);
}

#[test]
fn an_error_level_makes_a_gaussian_of_that_radius() {
    let (objects, _) = read("x,y,radius\n0,0,10", |input| input.error_level(0.95)).unwrap();
    assert!(
        matches!(spread(&objects[0]), Spread::Round(sigma) if (sigma - 10.0 / 2.447_746_830_68).abs() < 1e-9)
    );
    let (objects, _) = read("x,radius\n0,10", |input| input.error_level(0.95)).unwrap();
    assert!(
        matches!(spread(&objects[0]), Spread::Round(sigma) if (sigma - 10.0 / 1.959_963_984_54).abs() < 1e-9)
    );
}

#[test]
fn columns_that_do_not_add_up_are_refused() {
    for (csv, words) in [
        ("x,y,sigma_x\n1,2,3", "sigma_y"),
        ("x,y,lon,lat\n1,2,3,4", "--lonlat"),
        ("xmin,ymin,xmax\n1,2,3", "maximum"),
        ("x,y,radius,sigma\n1,2,3,4", "two kinds"),
        ("x,y,radius\n1,2,-3", "line 2, column 3"),
        ("xmin,xmax\n2,1", "down to"),
    ] {
        assert_fails(read(csv, |input| input), &[words]);
    }
    assert_fails(read("x,y\n1,2", |input| input.radius("acc")), &["\"acc\"", "x,y"]);
    assert_fails(read("x,y\n1,2", |input| input.error_level(0.5)), &["--radius"]);
}

#[test]
fn later_input_is_read_as_the_first_was() {
    let scratch = Scratch::new();
    let first = Input::new([scratch.write("a.csv", "tag,a,b,km\nold,1,2,3")])
        .id("tag")
        .lon_lat("a", "b")
        .radius("km");
    scratch.builder().build_from(&first.error_unit(1000.0).missing(Missing::Point)).unwrap();
    let mut database = Database::open_writable(scratch.path("db.haze")).unwrap();
    database.compact().unwrap();
    let mut transaction = database.transaction().unwrap();
    let mut insert = |csv| transaction.insert_from(&Input::new([scratch.write("b.csv", csv)]));
    insert("km,b,a,tag\n3,2,1,same\n,2,1,blank").unwrap();
    insert("id,lon,lat,radius\nexported,1,2,3000").unwrap();
    assert_fails(insert("id,lon,lat,kilometres\nlost,1,2,3"), &["no column"]);
    transaction.commit().unwrap();
    let disc = |id| placed(id, Component::Ball { centre: &[1.0, 2.0], radius: 3000.0 });
    assert_eq!(
        objects_of(&database),
        [
            placed("blank", Component::Point(&[1.0, 2.0])),
            disc("exported"),
            disc("old"),
            disc("same")
        ]
    );
}

#[test]
fn a_presets_unit_stays_with_its_own_column() {
    let csv = "latitude,longitude,id,horizontalError,other\n50,10,7,0.25,30";
    for (column, radius) in [("horizontalError", 250.0), ("other", 30.0)] {
        let (objects, _) = read(csv, |input| input.radius(column)).unwrap();
        assert_eq!(objects, [placed("7", Component::Ball { centre: &[10.0, 50.0], radius })]);
    }
}
