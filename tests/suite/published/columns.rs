//! The flags that name several columns, and the names that sources give theirs.

use crate::support::Scratch;

/// What a build says, and then the export with its header.
#[track_caller]
fn read(text: &str, flags: &str) -> (String, String) {
    let scratch = Scratch::new();
    (scratch.build(text, flags), scratch.run("export db"))
}

#[track_caller]
fn assert_same(text: &str, flags: &str, plain: &str) {
    assert_eq!(read(text, flags).1, read(plain, "").1);
}

#[test]
fn errors_in_several_columns() {
    assert_same(
        "x,y,a,b,r\n0,0,1,4,0.5\n",
        "--sigma a,b --corr r",
        "x,y,sigma_x,sigma_y,corr\n0,0,1,4,0.5\n",
    );
    assert_same(
        "x,y,sigma_x,sigma_y,r\n0,0,1,4,0.5\n",
        "--corr r",
        "x,y,sigma_x,sigma_y,corr\n0,0,1,4,0.5\n",
    );
    assert_same(
        "x,y,z,a,b\n0,0,0,1,4\n",
        "--sigma a,a,b",
        "x,y,z,sigma_x,sigma_y,sigma_z\n0,0,0,1,1,4\n",
    );
    assert_same("x,\"a,b\"\n0,2\n", "--sigma a,b", "x,sigma\n0,2\n");
    let ellipse = "lon,lat,semi_major,semi_minor,angle\n80,30,25000,12000,140\n";
    assert_same(
        "lon,lat,a,b,strike\n80,30,25,12,140\n",
        "--ellipse a,b,strike --error-unit km",
        ellipse,
    );

    let scratch = Scratch::new();
    scratch.build("id,x,y,a,b,r,p\n1,0,0,1,4,0.5,9\n", "--sigma a,b --corr r --ignore p");
    scratch.write("more", "id,x,y,a,b,r,p\n2,0,0,1,4,0.5,9\n");
    scratch.run("insert db more");
    let rows = scratch.rows("export db");
    assert_eq!(rows[0][1..], rows[1][1..]);
    scratch.says(1, "build in -o other --sigma a,b,r", &["2 dimensions"]);
    scratch.says(1, "build in -o other --sigma a --corr r", &["--sigma X,Y"]);
    scratch.says(2, "build in -o other --ellipse a,b", &["three columns"]);
    scratch.says(2, "build in -o other --ellipse a,b,r --radius a", &["--radius"]);
}

#[test]
fn ignored_columns_are_not_there() {
    let fires = "lat,lon,confidence,pos_err\n-5,-37,70,1\n";
    let (said, rows) = read(fires, "--ignore Confidence,pos_err --keep all");
    assert_eq!(rows, read("lat,lon\n-5,-37\n", "").1);
    assert!(!said.contains("warning"), "{said}");
    assert_same("1,-1,5\n2,-1,6\n", "--columns frame,id,x --ignore id", "x\n5\n6\n");
    let scratch = Scratch::new();
    scratch.write("in", fires);
    scratch.says(1, "build in -o db", &["from 0 to 1", "--ignore"]);
    scratch.says(1, "build in -o db --ignore confidense", &["no column \"confidense\""]);
}

#[test]
fn positions_on_the_sky() {
    for names in ["ra,dec", "RAJ2000,DEJ2000", "_RAJ2000,_DEJ2000", "RA_ICRS,DE_ICRS"] {
        assert_same(&format!("{names},z\n350,-2,0.3\n"), "", "lon,lat\n350,-2\n");
    }
    assert_same("ra,dec,x,y\n350,-2,3,4\n", "", "x,y\n3,4\n");
}

#[test]
fn thunderstorm_in_depth() {
    let table = "id,x [nm],y [nm],z [nm],uncertainty_xy [nm],uncertainty_z [nm]\n1,0,0,5,10,60\n";
    assert_same(
        table,
        "--coords 'x [nm],y [nm],z [nm]'",
        "x,y,z,sigma_x,sigma_y,sigma_z\n0,0,5,10,10,60\n",
    );
    assert_same(table, "", "x,y,sigma\n0,0,10\n");
}

#[test]
fn movebank_in_any_spelling() {
    let fixes = "event-id,visible,location-long,location-lat\n7,true,10,50\n8,FALSE,30,50\n";
    let ellipses = "event-id,location-long,location-lat,argos:semi-major,argos:semi-minor,argos:orientation\n7,10,50,900,100,5\n";
    for separator in ["-", "_", "."] {
        let (said, rows) = read(&fixes.replace('-', separator), "");
        assert_eq!(rows, read("id,lon,lat\n7,10,50\n8,30,50\n", "").1);
        assert!(said.contains("Movebank") && said.contains("1 row with visible=false"), "{said}");
        assert_same(&ellipses.replace(['-', ':'], separator), "", ellipses);
    }
    assert!(read(ellipses, "").1.contains("\n7,10.0,50.0,636.39"));
    let scratch = Scratch::new();
    scratch.build(fixes, "--keep visible");
    assert_eq!(scratch.rows("range db --box 0,0,60,60 --ids-only --where visible"), ["7"]);
}
