//! From a system's coordinates to longitude and latitude and back, and from datum to datum.

use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;

use super::datums;
use crate::space::Space;

/// The ellipsoids of all datums that were surveyed by satellite have this axis, to a metre.
const MODERN_SEMI_MAJOR_AXIS: f64 = 6_378_137.0;
/// Two systems that place some points this near each other are one, in metres.
const AGREEMENT: f64 = 1e-3;
/// A point may lie beyond a map's rim by this share of its x. The halvings find the rim to a millimetre.
const RIM_TOLERANCE: f64 = 1e-4;
const RIM_HALVINGS: u32 = 22;
/// This is more than twice round the globe, and beyond any false easting.
const FAR_METRES: f64 = 1e8;
const POLAR_LATITUDE: f64 = 89.9;

type Point = [f64; 2];

pub(crate) struct Projection {
    proj: Proj,
    /// Longitude and latitude on no datum, so that the way there shifts nothing.
    unprojected: Proj,
    datum: Datum,
    /// The longitude and latitude around which it serves.
    origin: Point,
}

enum Datum {
    /// WGS 84, or as near to it as a metre or two. Spheres count too, as they do in PROJ.
    Modern,
    /// Longitude and latitude with a Helmert transformation to WGS 84.
    Shifted(Box<Proj>),
    /// Only its ellipsoid is known.
    Unknown,
}

/// The way from longitude and latitude on one datum to those on another.
pub(crate) struct DatumShift(Option<Box<[Proj; 2]>>);

impl Projection {
    /// `None` if the string names something that cannot be computed.
    pub(super) fn new(text: &str) -> Option<Projection> {
        let proj = Proj::from_proj_string(text).ok()?;
        if proj.is_geocent() || text.contains("NaN") {
            return None;
        }
        let number = |key| term(text, key).and_then(|value| value.parse::<f64>().ok());
        let meridian = number("+lonc").unwrap_or(proj.longitude_of_origin().to_degrees());
        let origin = [
            meridian + proj.from_greenwich().to_degrees(),
            number("+lat_1").unwrap_or(proj.latitude_of_origin().to_degrees()),
        ];
        let datum = Datum::of(text, &proj)?;
        Some(Projection { proj, unprojected: geographic("")?, datum, origin })
    }

    pub fn is_geographic(&self) -> bool {
        self.proj.is_latlong()
    }

    /// Whether its coordinates are those that [`Projection::unproject`] gives.
    pub fn is_plain_lon_lat(&self) -> bool {
        self.is_geographic() && self.proj.from_greenwich() == 0.0
    }

    /// Whether it stretches lengths more and more towards the poles.
    pub fn is_mercator(&self) -> bool {
        matches!(self.proj.projname(), "merc" | "webmerc")
    }

    /// The metres in a unit of its axes. A degree counts as one of latitude.
    pub fn unit_in_metres(&self) -> f64 {
        if self.is_geographic() { Space::SPHERE_RADIUS.to_radians() } else { self.proj.to_meter() }
    }

    /// Longitude from Greenwich and latitude, on its own datum.
    pub fn unproject(&self, point: Point) -> Option<Point> {
        let place = convert(&self.proj, &self.unprojected, point);
        place.or_else(|| self.unproject_rim(point)).filter(|&place| !self.is_wound(point, place))
    }

    /// Whether a point far beyond the map got its place only by going round and round the globe. An
    /// edge to it would need millions of vertices. A pole may truly lie at any distance.
    fn is_wound(&self, point: Point, place: Point) -> bool {
        let metres = |[x, y]: Point| x.hypot(y) * self.unit_in_metres();
        let is_far = metres(point) > FAR_METRES && place[1].abs() < POLAR_LATITUDE;
        is_far && self.project(place).is_none_or(|back| metres(back) < metres(point) / 2.0)
    }

    /// On a map of the world, rounding puts vertices at longitude 180 just beyond the rim.
    fn unproject_rim(&self, [x, y]: Point) -> Option<Point> {
        let pulled_in = |share: f64| convert(&self.proj, &self.unprojected, [x * (1.0 - share), y]);
        let mut outside = 0.0;
        let mut inside = RIM_TOLERANCE;
        let mut place = pulled_in(inside)?;
        for _ in 0..RIM_HALVINGS {
            let middle = inside.midpoint(outside);
            match pulled_in(middle) {
                Some(nearer) => (inside, place) = (middle, nearer),
                None => outside = middle,
            }
        }
        Some(place)
    }

    pub fn project(&self, place: Point) -> Option<Point> {
        convert(&self.unprojected, &self.proj, place)
    }

    /// The longitudes and the latitudes that it maps without a tear or a fold, and to finite numbers.
    pub fn domain(&self) -> [[f64; 2]; 2] {
        let [lon, lat] = self.origin;
        let around = |reach: f64| [lon - reach, lon + reach];
        let all_latitudes = [-90.0, 90.0];
        let without_far_pole = if lat < 0.0 { [-90.0, 80.0] } else { [-80.0, 90.0] };
        match self.proj.projname() {
            "tmerc" | "etmerc" | "utm" => [around(60.0), all_latitudes],
            "merc" | "webmerc" => [around(180.0), [-89.5, 89.5]],
            "lcc" => [around(180.0), without_far_pole],
            "laea" | "stere" | "ups" | "aeqd" if lat.abs() == 90.0 => {
                [around(180.0), without_far_pole]
            }
            "laea" | "stere" | "aeqd" => [around(150.0), all_latitudes],
            "aea" | "eqdc" | "cea" | "eqc" | "mill" | "moll" | "sinu" | "robin" | "eqearth" => {
                [around(180.0), all_latitudes]
            }
            _ => [around(40.0), [(lat - 40.0).max(-90.0), (lat + 40.0).min(90.0)]],
        }
    }

    /// `None` if one datum is not known. Two unknown ones on one ellipsoid are taken to be the same.
    pub fn shift_to(&self, target: &Projection) -> Option<DatumShift> {
        let wgs84 = || geographic("+datum=WGS84");
        let ends = match (&self.datum, &target.datum) {
            (Datum::Modern, Datum::Modern) => return Some(DatumShift(None)),
            (Datum::Unknown, Datum::Unknown) if self.has_ellipsoid_of(target) => {
                return Some(DatumShift(None));
            }
            (Datum::Unknown, _) | (_, Datum::Unknown) => return None,
            (Datum::Shifted(own), Datum::Modern) => [(**own).clone(), wgs84()?],
            (Datum::Modern, Datum::Shifted(other)) => [wgs84()?, (**other).clone()],
            (Datum::Shifted(own), Datum::Shifted(other)) => [(**own).clone(), (**other).clone()],
        };
        let shift = DatumShift(Some(Box::new(ends)));
        let stays = |place: &Point| {
            shift
                .apply(*place)
                .is_some_and(|moved| is_near(*place, moved, Space::SPHERE_RADIUS.to_radians()))
        };
        Some(if self.probes().iter().all(stays) { DatumShift(None) } else { shift })
    }

    fn has_ellipsoid_of(&self, other: &Projection) -> bool {
        let [own, other] = [self, other].map(|system| system.proj.ellipse_parameters());
        (own.0 - other.0).abs() < AGREEMENT && (own.1 - other.1).abs() < AGREEMENT
    }

    /// Writers spell one system in many ways, so systems are compared by where they put some places.
    pub(super) fn agrees_with(&self, other: &Projection) -> bool {
        let agrees_at = |place: &Point| match (self.project(*place), other.project(*place)) {
            (Some(own), Some(other)) => is_near(own, other, self.unit_in_metres()),
            _ => false,
        };
        self.shift_to(other).is_some_and(|shift| shift.is_nil())
            && self.probes().iter().all(agrees_at)
    }

    fn probes(&self) -> [Point; 3] {
        let [lon, lat] = self.origin;
        let lat = lat.clamp(-75.0, 75.0);
        [[lon + 0.5, lat + 0.5], [lon - 2.0, lat + 9.0], [lon + 3.0, lat - 7.0]]
    }
}

impl Datum {
    fn of(text: &str, proj: &Proj) -> Option<Datum> {
        let (semi_major_axis, semi_minor_axis) = proj.ellipse_parameters();
        let is_modern_ellipsoid = (semi_major_axis - MODERN_SEMI_MAJOR_AXIS).abs() <= 1.0;
        let is_zero = |numbers: &str| numbers.split(',').all(|number| number.parse() == Ok(0.0));
        let is_shifted = match (term(text, "+towgs84"), term(text, "+datum")) {
            (Some(numbers), _) => !(is_modern_ellipsoid && is_zero(numbers)),
            (None, Some(name)) => !["WGS84", "NAD83"].contains(&name),
            (None, None) => false,
        };
        Some(if is_shifted {
            Datum::Shifted(Box::new(geographic(&datums::terms_of(text))?))
        } else if is_modern_ellipsoid || semi_major_axis == semi_minor_axis {
            Datum::Modern
        } else {
            Datum::Unknown
        })
    }
}

impl DatumShift {
    pub fn is_nil(&self) -> bool {
        self.0.is_none()
    }

    pub fn apply(&self, place: Point) -> Option<Point> {
        match self.0.as_deref() {
            Some([from, to]) => convert(from, to, place),
            None => Some(place),
        }
    }
}

/// The unit of a flat system, even if its projection cannot be computed.
pub(super) fn unit_in_metres(text: &str) -> Option<f64> {
    let unit = text
        .split_whitespace()
        .find(|term| term.starts_with("+units") || term.starts_with("+to_meter"));
    let stand_in = Proj::from_proj_string(&format!("+proj=merc {}", unit.unwrap_or_default()));
    stand_in.ok().map(|proj| proj.to_meter()).filter(|metres| *metres > 0.0 && metres.is_finite())
}

fn term<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.split_whitespace().find_map(|term| term.strip_prefix(key)?.strip_prefix('='))
}

fn geographic(datum_terms: &str) -> Option<Proj> {
    Proj::from_proj_string(&format!("+proj=longlat {datum_terms}")).ok()
}

/// Angles are degrees here, and radians to proj4rs.
fn convert(from: &Proj, to: &Proj, point: Point) -> Option<Point> {
    let [x, y] = if from.is_latlong() { point.map(f64::to_radians) } else { point };
    let converted: Point = transform_xy(from, to, x, y).ok()?.into();
    let converted = if to.is_latlong() { converted.map(f64::to_degrees) } else { converted };
    converted.iter().all(|value| value.is_finite()).then_some(converted)
}

fn is_near(a: Point, b: Point, unit_in_metres: f64) -> bool {
    (a[0] - b[0]).hypot(a[1] - b[1]) * unit_in_metres <= AGREEMENT
}
