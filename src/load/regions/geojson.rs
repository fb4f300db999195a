//! Features from GeoJSON: a collection, a feature or a geometry, or a sequence of those.
//!
//! Published files bend the standard with empty or null coordinates, so one lenient type stands for
//! every kind of object.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::{Feature, LabelProperty, Layer};
use crate::error::{Error, Result, excerpt};
use crate::geometry::{Point, Shapes};
use crate::message::{Message, message};

#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON object")]
struct Object {
    #[serde(rename = "type")]
    kind: Option<String>,
    features: Option<Vec<Object>>,
    geometry: Option<Box<Object>>,
    geometries: Option<Vec<Object>>,
    coordinates: Option<Coordinates>,
    #[serde(default)]
    properties: Value,
    #[serde(default)]
    id: Value,
}

/// Lists of numbers, nested to any depth.
enum Coordinates {
    Number(f64),
    Position(Point),
    Line(Vec<Point>),
    List(Vec<Coordinates>),
}

pub(super) fn read(text: &str, label: LabelProperty<'_>) -> Result<Layer> {
    let mut layer = Layer::default();
    for record in text.split(RECORD_SEPARATOR) {
        for object in serde_json::Deserializer::from_str(record).into_iter::<Object>() {
            let object = object
                .map_err(|cause| Error::argument(format!("the text is not GeoJSON: {cause}")))?;
            add_features(object, label, &mut layer).map_err(Error::argument)?;
        }
    }
    Ok(layer)
}

/// A GeoJSON text sequence puts this before each feature.
pub(super) const RECORD_SEPARATOR: char = '\x1e';

fn add_features(
    object: Object,
    label: LabelProperty<'_>,
    layer: &mut Layer,
) -> Result<(), Message> {
    let mut feature = Feature::default();
    let geometry = match object.kind.as_deref() {
        Some("FeatureCollection") => {
            let mut members = object.features.into_iter().flatten();
            return members.try_for_each(|member| add_features(member, label, layer));
        }
        Some("Feature") => {
            feature.id = text_of(&object.id);
            if let Value::Object(properties) = &object.properties {
                feature.label = label_among(properties, label);
                layer.note_properties(properties.keys());
            }
            object.geometry.map(|geometry| *geometry)
        }
        _ => Some(object),
    };
    if let Some(geometry) = geometry {
        let number = layer.features.len() + 1;
        add_shapes(geometry, &mut feature.shapes)
            .map_err(|problem| message!("feature {number} is not GeoJSON: ").then(problem))?;
    }
    layer.push(feature)
}

fn label_among(properties: &Map<String, Value>, label: LabelProperty<'_>) -> Option<String> {
    let filled = properties.iter().filter(|(_, value)| !value.is_null());
    let place = label.find(filled.clone().map(|(name, _)| name.as_str()))?;
    text_of(filled.clone().nth(place)?.1)
}

fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}

fn add_shapes(geometry: Object, shapes: &mut Shapes) -> Result<(), Message> {
    let coordinates = geometry.coordinates.unwrap_or(Coordinates::List(Vec::new()));
    match geometry.kind.as_deref() {
        Some("Polygon") => shapes.add_polygon(coordinates.into_lines()?),
        Some("MultiPolygon") => {
            for polygon in coordinates.into_list()? {
                shapes.add_polygon(polygon.into_lines()?);
            }
        }
        Some("LineString") => shapes.add_line(coordinates.into_line()?),
        Some("MultiLineString") => {
            for line in coordinates.into_lines()? {
                shapes.add_line(line);
            }
        }
        Some("Point") => {
            shapes.point_count += usize::from(matches!(coordinates, Coordinates::Position(_)));
        }
        Some("MultiPoint") => shapes.point_count += coordinates.into_line()?.len(),
        Some("GeometryCollection") => {
            for member in geometry.geometries.into_iter().flatten() {
                add_shapes(member, shapes)?;
            }
        }
        Some(other) => return Err(message!("there is no type {:?}", excerpt(other))),
        None => return Err("it has no type".into()),
    }
    Ok(())
}

const WRONG_DEPTH: &str = "its coordinates are not nested as its type needs";

impl Coordinates {
    fn into_list(self) -> Result<Vec<Coordinates>, Message> {
        match self {
            Coordinates::List(members) => Ok(members),
            _ => Err(WRONG_DEPTH.into()),
        }
    }

    fn into_line(self) -> Result<Vec<Point>, Message> {
        match self {
            Coordinates::Line(vertices) => Ok(vertices),
            Coordinates::List(members) if members.is_empty() => Ok(Vec::new()),
            _ => Err(WRONG_DEPTH.into()),
        }
    }

    fn into_lines(self) -> Result<Vec<Vec<Point>>, Message> {
        self.into_list()?.into_iter().map(Coordinates::into_line).collect()
    }
}

impl<'de> Deserialize<'de> for Coordinates {
    fn deserialize<D: Deserializer<'de>>(value: D) -> Result<Coordinates, D::Error> {
        value.deserialize_any(CoordinatesVisitor)
    }
}

struct CoordinatesVisitor;

impl<'de> Visitor<'de> for CoordinatesVisitor {
    type Value = Coordinates;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a coordinate, or a list of them")
    }

    fn visit_f64<E>(self, number: f64) -> Result<Coordinates, E> {
        Ok(Coordinates::Number(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Coordinates, E> {
        Ok(Coordinates::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Coordinates, E> {
        Ok(Coordinates::Number(number as f64))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut members: A) -> Result<Coordinates, A::Error> {
        use serde::de::{Error as _, IgnoredAny};

        match members.next_element()? {
            None => Ok(Coordinates::List(Vec::new())),
            Some(Coordinates::Number(x)) => {
                let y = members.next_element()?;
                let y = y.ok_or_else(|| A::Error::custom("a position needs two coordinates"))?;
                // A height or a measure may follow.
                while members.next_element::<IgnoredAny>()?.is_some() {}
                Ok(Coordinates::Position([x, y]))
            }
            Some(Coordinates::Position(first)) => {
                let mut vertices = vec![first];
                while let Some(member) = members.next_element()? {
                    let Coordinates::Position(vertex) = member else {
                        return Err(A::Error::custom("a position needs two coordinates"));
                    };
                    vertices.push(vertex);
                }
                Ok(Coordinates::Line(vertices))
            }
            Some(first) => {
                let mut list = vec![first];
                while let Some(member) = members.next_element()? {
                    list.push(member);
                }
                Ok(Coordinates::List(list))
            }
        }
    }
}
