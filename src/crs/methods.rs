//! Projections and their parameters, by the names that EPSG, GDAL and Esri give them.

use super::description::Description;
use super::simplified;

/// Each projection as PROJ has it, with its [`simplified`] names.
#[rustfmt::skip]
const METHODS: [(&str, &[&str]); 26] = [
    ("tmerc", &["transversemercator", "gausskruger"]),
    ("tmerc +axis=wsu", &["transversemercatorsouthorientated"]),
    ("merc", &["mercator", "mercator1sp", "mercator2sp", "mercatorvarianta", "mercatorvariantb"]),
    ("merc", &WEB_MERCATOR),
    ("lcc", &[
        "lambertconformalconic", "lambertconformalconic1sp", "lambertconformalconic2sp",
        "lambertconicconformal1sp", "lambertconicconformal2sp",
    ]),
    ("aea", &["albers", "albersconicequalarea", "albersequalarea"]),
    ("laea", &["lambertazimuthalequalarea", "lambertazimuthalequalareaspherical"]),
    ("aeqd", &["azimuthalequidistant"]),
    ("stere", &["stereographic", "polarstereographicvarianta"]),
    ("stere", &POLAR_STEREOGRAPHIC),
    ("sterea", &["doublestereographic", "obliquestereographic"]),
    ("omerc", &[
        "hotineobliquemercatorazimuthcenter", "hotineobliquemercatorvariantb", "obliquemercator",
        "rectifiedskeworthomorphiccenter",
    ]),
    ("omerc +no_uoff", &[
        "hotineobliquemercator", "hotineobliquemercatorazimuthnaturalorigin",
        "hotineobliquemercatorvarianta", "rectifiedskeworthomorphicnaturalorigin",
    ]),
    ("krovak", &["krovak", "krovaknorthorientated"]),
    ("cass", &["cassini", "cassinisoldner"]),
    ("poly", &["polyconic", "americanpolyconic"]),
    ("eqdc", &["equidistantconic"]),
    ("eqc", &["platecarree", "equirectangular", "equidistantcylindrical"]),
    ("cea", &[
        "cylindricalequalarea", "lambertcylindricalequalarea", "lambertcylindricalequalareaspherical",
    ]),
    ("cea +lat_ts=30", &["behrmann"]),
    ("mill", &["millercylindrical"]),
    ("moll", &["mollweide"]),
    ("sinu", &["sinusoidal"]),
    ("robin", &["robinson"]),
    ("eqearth", &["equalearth"]),
    ("gnom", &["gnomonic"]),
];

const WEB_MERCATOR: [&str; 2] = ["mercatorauxiliarysphere", "popularvisualisationpseudomercator"];
/// These give the latitude of true scale, whose sign tells the pole.
const POLAR_STEREOGRAPHIC: [&str; 4] = [
    "polarstereographic",
    "polarstereographicvariantb",
    "stereographicnorthpole",
    "stereographicsouthpole",
];

/// Each parameter as PROJ has it, with its [`simplified`] names.
#[rustfmt::skip]
const PARAMETERS: [(&str, &[&str]); 9] = [
    ("x_0", &["falseeasting", "eastingatfalseorigin", "eastingatprojectioncentre"]),
    ("y_0", &["falsenorthing", "northingatfalseorigin", "northingatprojectioncentre"]),
    ("lon_0", &[
        "centralmeridian", "longitudeofcenter", "longitudeoforigin", "longitudeofnaturalorigin",
        "longitudeoffalseorigin", "longitudeofprojectioncentre",
    ]),
    ("lat_0", &[
        "latitudeoforigin", "latitudeofcenter", "latitudeofnaturalorigin", "latitudeoffalseorigin",
        "latitudeofprojectioncentre", "centralparallel",
    ]),
    ("lat_1", &["standardparallel1", "latitudeof1ststandardparallel", "latitudeofstandardparallel"]),
    ("lat_2", &["standardparallel2", "latitudeof2ndstandardparallel"]),
    ("k_0", &[
        "scalefactor", "scalefactoratnaturalorigin", "scalefactoroninitialline",
        "scalefactoratprojectioncentre", "scalefactoronpseudostandardparallel",
    ]),
    ("alpha", &["azimuth", "azimuthofinitialline", "azimuthatprojectioncentre", "colatitudeofconeaxis"]),
    ("gamma", &["rectifiedgridangle", "anglefromrectifiedtoskewgrid", "xyplanerotation"]),
];

/// Parameters that change nothing while they have these values.
const NEUTRAL_PARAMETERS: [(&str, f64); 5] = [
    ("auxiliaryspheretype", 0.0),
    ("pseudostandardparallel1", 78.5),
    ("latitudeofpseudostandardparallel", 78.5),
    ("xscale", -1.0),
    ("yscale", 1.0),
];

/// Whether a parameter with this name is a length, an angle or neither.
pub(super) enum Quantity {
    Length,
    Angle,
    Plain,
}

pub(super) fn quantity(parameter: &str) -> Quantity {
    match lookup(&PARAMETERS, parameter) {
        Some("x_0" | "y_0") => Quantity::Length,
        Some("k_0") | None => Quantity::Plain,
        Some(_) => Quantity::Angle,
    }
}

fn lookup(table: &[(&'static str, &[&str])], name: &str) -> Option<&'static str> {
    let name = simplified(name);
    table.iter().find(|(_, names)| names.contains(&&*name)).map(|(term, _)| *term)
}

/// The projection as terms of a PROJ string. `None` if anything about it is not understood.
pub(super) fn proj_terms(system: &Description) -> Option<String> {
    let mut method = lookup(&METHODS, &system.method)?;
    let mut terms = Terms::default();
    for parameter in &system.parameters {
        match lookup(&PARAMETERS, &parameter.name) {
            Some(key) => terms.0.push((key, parameter.value)),
            None if NEUTRAL_PARAMETERS
                .contains(&(&simplified(&parameter.name), parameter.value)) => {}
            None => return None,
        }
    }
    let name = simplified(&system.method);
    match method {
        "merc" | "cea" | "eqc" | "cea +lat_ts=30" => terms.rename("lat_1", "lat_ts"),
        "lcc" if terms.get("lat_1").is_none() => terms.0.push(("lat_1", terms.get("lat_0")?)),
        "stere" if POLAR_STEREOGRAPHIC.contains(&&*name) => {
            let true_scale = terms.get("lat_1").or(terms.get("lat_0"))?;
            terms.0.retain(|(key, _)| !key.starts_with("lat_"));
            terms.0.extend([("lat_0", 90f64.copysign(true_scale)), ("lat_ts", true_scale)]);
        }
        // The Swiss and the Hungarian grid.
        "omerc" if terms.get("alpha") == Some(90.0) => method = "somerc",
        "omerc" | "omerc +no_uoff" => terms.rename("lon_0", "lonc"),
        // Without these signs, the axes point south and west.
        "krovak" if name == "krovak" && terms.get("gamma") != Some(90.0) => return None,
        _ => {}
    }
    let mut text = format!("+proj={method}");
    for (key, value) in terms.0 {
        text += &format!(" +{key}={value}");
    }
    Some(text)
}

/// Web Mercator takes latitudes on WGS 84 for those of a sphere.
pub(super) fn own_sphere(system: &Description) -> Option<String> {
    let radius = system.datum.semi_major_axis?;
    let is_web_mercator = WEB_MERCATOR.contains(&&*simplified(&system.method))
        || simplified(&system.name).contains("pseudomercator");
    is_web_mercator.then(|| format!("+R={radius}"))
}

#[derive(Default)]
struct Terms(Vec<(&'static str, f64)>);

impl Terms {
    fn get(&self, key: &str) -> Option<f64> {
        self.0.iter().find(|(own, _)| *own == key).map(|&(_, value)| value)
    }

    fn rename(&mut self, old: &str, new: &'static str) {
        for (key, _) in self.0.iter_mut().filter(|(key, _)| *key == old) {
            *key = new;
        }
    }
}
