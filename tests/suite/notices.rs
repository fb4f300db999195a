//! What a load tells of input that is doubtful, and what it keeps quiet about.

use hazedb::{Component, Input, InputReport, Preset, Severity};

use crate::support::{Scratch, objects_of};

fn report(text: &str, settings: impl FnOnce(Input) -> Input) -> InputReport {
    let scratch = Scratch::new();
    let input = settings(Input::new([scratch.write("in.csv", text)]));
    about_the_rows(scratch.builder().build_from(&input).unwrap().1)
}

/// Without the note on unused columns, which nearly every input here gets.
fn about_the_rows(mut report: InputReport) -> InputReport {
    report.notices.retain(|notice| notice.topic != "columns-left-out");
    report
}

/// A file of one row with a 1 in every column.
fn ones(header: &str) -> String {
    format!("{header}\n{}\n", vec!["1"; header.split(',').count()].join(","))
}

#[track_caller]
fn assert_tells(report: InputReport, topic: &str, words: &str) {
    let [notice] = &report.notices[..] else { panic!("{:?}", report.notices) };
    assert_eq!(notice.topic, topic);
    assert!(notice.to_string().contains(words), "{notice}");
}

#[track_caller]
fn assert_quiet(report: InputReport) {
    assert_eq!(report.notices, []);
}

#[test]
fn the_larger_of_inaturalists_accuracies_counts() {
    let csv = "id,latitude,longitude,positional_accuracy,public_positional_accuracy,coordinates_obscured\n\
               1,45,7,20,27000,true\n2,45,7,30,20,false\n3,45,7,,27000,true\n4,45,7,9,,false\n";
    let (database, report) = Scratch::new().load(csv).unwrap();
    let radius = |object: &hazedb::Object| match object.components().next() {
        Some((Component::Ball { radius, .. }, _)) => radius,
        other => panic!("{other:?}"),
    };
    let radii: Vec<f64> = objects_of(&database).iter().map(radius).collect();
    assert_eq!(radii, [27000.0, 30.0, 27000.0, 9.0]);
    assert_quiet(about_the_rows(report));

    let private_only = self::report(csv, |input| {
        input.radius("positional_accuracy").missing(hazedb::Missing::Value(1.0))
    });
    assert!(private_only.warnings.iter().any(|warning| warning.contains("2 rows as obscured")));
}

#[test]
fn obscured_rows_without_their_public_accuracy_get_a_warning() {
    let csv = |column: &str, mark: &str| {
        format!(
            "id,latitude,longitude,positional_accuracy,{column}\n1,45,7,20,{mark}\n2,45,7,20,\n"
        )
    };
    for (column, mark) in [
        ("coordinates_obscured", "TRUE"),
        ("geoprivacy", "obscured"),
        ("taxon_geoprivacy", "obscured"),
    ] {
        let words = "1 row as obscured";
        assert_tells(report(&csv(column, mark), |input| input), "obscured-rows", words);
    }
    assert_quiet(report(&csv("coordinates_obscured", "false"), |input| input));
    assert_quiet(report(&csv("geoprivacy", "open"), |input| input));
}

#[test]
fn unread_errors_are_named() {
    for (header, column) in [
        ("id,lon,lat,smajax", "smajax"),
        ("id,lon,lat,gt_err", "gt_err"),
        ("x,y,radius,pos_err", "pos_err"),
        ("x,y,z,sigma,sigma_z", "sigma_z"),
        ("x [nm],y [nm],uncertainty_xy [nm],uncertainty_z [nm]", "uncertainty_z [nm]"),
    ] {
        assert_tells(report(&ones(header), |input| input), "unread-error", column);
    }
    assert_quiet(report(&ones("id,lon,lat,acc"), |input| input.radius("acc")));
}

#[test]
fn the_usual_columns_of_known_sources_are_no_surprise() {
    for header in [
        "gbifID,accessRights,decimalLatitude,decimalLongitude,coordinateUncertaintyInMeters,\
         coordinatePrecision,pointRadiusSpatialFit,elevationAccuracy,depthAccuracy,sex",
        "id,latitude,longitude,positional_accuracy,public_positional_accuracy,positioning_method",
        "latitude,longitude,mag,gap,dmin,rms,id,horizontalError,depthError,magError,magNst",
        "Latitude,Longitude,Error radius,Error Semi-major axis,Error Semi-minor axis,\
         Error Ellipse orientation,Offset,GPE MSD,GPE U",
        "event-id,location-long,location-lat,argos:error-radius,argos:gdop,argos:semi-major,\
         argos:semi-minor,argos:orientation,argos:lat1,argos:nopc",
        "id,frame,x [nm],y [nm],sigma [nm],intensity [photon],bkgstd [photon],chi2,uncertainty [nm]",
        "source_id,ra,ra_error,dec,dec_error,parallax_error,pmra_error,ra_dec_corr,ra_pmra_corr,\
         astrometric_sigma5d_max,pseudocolour_error,phot_g_mean_flux_over_error,vbroad_error",
    ] {
        assert_quiet(report(&ones(header), |input| input));
    }
}

#[test]
fn guesses_about_the_sky_are_told() {
    let unnamed = ones("id,ra,dec,ra_error,dec_error");
    assert_tells(report(&unnamed, |input| input), "assumed-unit", "mas");
    assert_quiet(report(&unnamed, |input| input.preset(Preset::Gaia)));
    assert_quiet(report(&unnamed, |input| input.error_unit(30.0)));

    for (header, column) in [("x,y,ra,dec", "\"ra\""), ("X,Y,RAJ2000,DEJ2000", "DEJ2000")] {
        assert_tells(report(&ones(header), |input| input), "unread-position", column);
        assert_quiet(report(&ones(header), |input| input.coordinates(["x", "y"])));
    }
}

#[test]
fn no_objects_and_merged_rows_are_told() {
    assert_tells(report("id,x,y\n", |input| input), "no-objects", "no objects");
    let one_id = "id,x\nq,1\nq,2\nq,3\n";
    assert_tells(report(one_id, |input| input), "merged-rows", "all 3 rows have the id \"q\"");
    for none in ["-1", "NA"] {
        let csv = format!("id,x\na,1\n{none},2\nb,3\n{none},4\n");
        assert_tells(report(&csv, |input| input), "merged-rows", none);
    }
    assert_quiet(report("id,x\na,1\na,2\n-1,3\n", |input| input));
}

#[test]
fn notices_carry_their_options_as_data() {
    let report = report("x,radius\n1,\n2,5\n", |input| input);
    let [notice] = &report.notices[..] else { panic!("{:?}", report.notices) };
    assert_eq!(notice.severity, Severity::Warning);
    let spelled = notice
        .message
        .spell(|advice| format!("{}={:?}", advice.option.unwrap(), advice.value.unwrap()));
    assert_eq!(
        spelled,
        r#"skipped 1 row without an error value; keep them with missing="point" or missing="NUMBER""#
    );
}

#[test]
fn lines_that_end_in_cr_are_rows_whatever_else_the_file_holds() {
    for csv in [
        "id,x,y\ra,1,2\rb,3,4\r\n",
        "id,x,y\ra,1,2\nb,3,4\r\n",
        "id,x,y,note\ra,1,2,\"p\nq\"\rb,3,4,ok\r",
        "A title\nid,x,y\ra,1,2\rb,3,4\r",
        "id,x,y\r\r\na,1,2\r\r\nb,3,4\r\r\n",
        "id,x,y,note\na,1,2,stray\rmark\nb,3,4,ok\n",
    ] {
        let (database, _) = Scratch::new().load(csv).unwrap();
        let expected = [("a", [1.0, 2.0]), ("b", [3.0, 4.0])];
        let expected = expected.map(|(id, at)| hazedb::Object::point(id, at).unwrap());
        assert_eq!(objects_of(&database), expected, "{csv:?}");
    }
}

#[test]
fn a_row_may_start_with_a_hash_and_comments_are_counted() {
    let named = |input: Input| input.columns(["id", "x", "y"]);
    let rows = report("#1,1,2\n\"#2\",3,4\nb,5,6\n", named);
    assert_eq!(rows.rows, 3);
    assert_quiet(rows);
    let with_comments = report("# made in 2020, by us, 3 times\n#1,1,2\n# short\nb,5,6\n", named);
    assert_eq!(with_comments.rows, 2);
    assert_tells(with_comments, "comments", "2 comments");
    assert_eq!(report("id,x,y\n#1,1,2\nb,5,6\n", |input| input).rows, 2);
}
