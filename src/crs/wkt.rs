//! Reads the description of a system in WKT: version 1, Esri's dialect of it, or version 2.

use super::description::{DatumDescription, Description, Parameter, SystemKind};
use super::methods::{self, Quantity};

/// The parser recurses. Real systems nest about eight levels.
const MAX_NESTING: usize = 32;

const GEOGRAPHIC: [&str; 7] =
    ["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS", "BASEGEOGCRS", "BASEGEODCRS"];
const PROJECTED: [&str; 3] = ["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const UNITS: [&str; 4] = ["UNIT", "LENGTHUNIT", "ANGLEUNIT", "SCALEUNIT"];

/// `KEYWORD["text", number, CHILD[..], ..]`
#[derive(Default)]
struct Node<'a> {
    keyword: &'a str,
    /// Texts without their quotes, numbers and bare words.
    values: Vec<&'a str>,
    children: Vec<Node<'a>>,
}

/// `None` if the text is not WKT. Whatever follows the first system, such as heights, is ignored.
pub(super) fn describe(mut text: &str) -> Option<Description> {
    Some(parse(&mut text, MAX_NESTING)?.describe())
}

/// Takes a node off the start of a text.
fn parse<'a>(text: &mut &'a str, levels: usize) -> Option<Node<'a>> {
    let (keyword, rest) = text.split_once(['[', '('])?;
    let mut node = Node { keyword: keyword.trim(), ..Node::default() };
    if !node.keyword.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') {
        return None;
    }
    *text = rest;
    loop {
        *text = text.trim_start_matches(|letter: char| letter == ',' || letter.is_whitespace());
        if let Some(rest) = text.strip_prefix([']', ')']) {
            *text = rest;
            return Some(node);
        }
        if let Some(quoted) = text.strip_prefix('"') {
            let (value, rest) = quoted.split_once('"')?;
            node.values.push(value);
            *text = rest;
            continue;
        }
        let (word, rest) = text.split_at(text.find([',', '[', '(', ']', ')'])?);
        if rest.starts_with(['[', '(']) {
            node.children.push(parse(text, levels.checked_sub(1)?)?);
        } else {
            node.values.push(word.trim());
            *text = rest;
        }
    }
}

impl<'a> Node<'a> {
    fn is(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| self.keyword.eq_ignore_ascii_case(keyword))
    }

    fn child(&self, keywords: &[&str]) -> Option<&Node<'a>> {
        self.children.iter().find(|child| child.is(keywords))
    }

    fn name(&self) -> String {
        self.values.first().copied().unwrap_or_default().to_owned()
    }

    fn number(&self, place: usize) -> Option<f64> {
        self.values.get(place)?.parse().ok()
    }

    fn epsg(&self) -> Option<u32> {
        let [authority, code, ..] = self.child(&["AUTHORITY", "ID"])?.values[..] else {
            return None;
        };
        code.parse().ok().filter(|_| authority.eq_ignore_ascii_case("EPSG"))
    }

    /// Its unit or that of its axes, in metres or in radians.
    fn unit(&self) -> Option<f64> {
        self.child(&UNITS).or_else(|| self.child(&["AXIS"])?.child(&UNITS))?.number(1)
    }

    fn unit_in_degrees(&self) -> f64 {
        self.unit().map_or(1.0, super::projjson::degrees_in)
    }

    fn describe(&self) -> Description {
        let mut system = Description { name: self.name(), ..Description::default() };
        if self.is(&["COMPD_CS", "COMPOUNDCRS", "BOUNDCRS", "SOURCECRS"]) {
            return self.children.first().map_or(system, Node::describe);
        }
        system.epsg = self.epsg();
        if self.is(&["LOCAL_CS", "ENGCRS", "ENGINEERINGCRS"]) {
            system.kind = SystemKind::Local;
        } else if self.is(&GEOGRAPHIC) {
            system.kind = SystemKind::Geographic;
            system.datum = self.datum();
            system.unit = self.unit_in_degrees();
        } else if self.is(&PROJECTED)
            && let Some(base) = self.child(&GEOGRAPHIC)
        {
            system.kind = SystemKind::Projected;
            system.datum = base.datum();
            system.unit = self.unit().unwrap_or(1.0);
            self.describe_projection(base.unit_in_degrees(), &mut system);
        }
        system
    }

    /// In version 1, parameters have the unit of the system or of its base.
    fn describe_projection(&self, base_degrees: f64, system: &mut Description) {
        if let Some(["PROJ4", proj]) = self.child(&["EXTENSION"]).map(|node| &node.values[..]) {
            system.proj = Some((*proj).to_owned());
        }
        let conversion = self.child(&["CONVERSION"]).unwrap_or(self);
        system.method =
            conversion.child(&["PROJECTION", "METHOD"]).map(Node::name).unwrap_or_default();
        for parameter in conversion.children.iter().filter(|child| child.is(&["PARAMETER"])) {
            let name = parameter.name();
            let unit = match (methods::quantity(&name), parameter.unit()) {
                (Quantity::Length, own) => own.unwrap_or(system.unit),
                (Quantity::Angle, Some(_)) => parameter.unit_in_degrees(),
                (Quantity::Angle, None) => base_degrees,
                (Quantity::Plain, _) => 1.0,
            };
            let value = parameter.number(1).unwrap_or(f64::NAN) * unit;
            system.parameters.push(Parameter { name, value });
        }
    }

    /// The datum of a geographic system.
    fn datum(&self) -> DatumDescription {
        let mut datum = DatumDescription { epsg: self.epsg(), ..DatumDescription::default() };
        if let Some(meridian) = self.child(&["PRIMEM", "PRIMEMERIDIAN"]) {
            datum.prime_meridian = meridian.number(1).unwrap_or(0.0) * meridian.unit_in_degrees();
        }
        let Some(node) = self.child(&["DATUM", "GEODETICDATUM", "TRF", "ENSEMBLE"]) else {
            return datum;
        };
        datum.name = node.name();
        if let Some(ellipsoid) = node.child(&["SPHEROID", "ELLIPSOID"]) {
            let unit = ellipsoid.unit().unwrap_or(1.0);
            datum.semi_major_axis = ellipsoid.number(1).map(|axis| axis * unit);
            datum.inverse_flattening = ellipsoid.number(2).unwrap_or(0.0);
        }
        if let Some(shift) = node.child(&["TOWGS84"]) {
            datum.to_wgs84 = shift.values.iter().filter_map(|value| value.parse().ok()).collect();
        }
        datum
    }
}
