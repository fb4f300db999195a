//! Features from GeoJSON: a collection, a feature or a geometry, or a sequence of those.
//!
//! Published files bend the standard with empty or null coordinates, so one lenient type stands for
//! every kind of object.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error as _, IgnoredAny, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::{Feature, LabelProperty, Layer, MAX_FEATURES, StatedCrs};
use crate::crs::Crs;
use crate::error::{Error, Result, excerpt};
use crate::geometry::{Point, Shapes};
use crate::load::formats::RECORD_SEPARATOR;
use crate::message::{Message, message};

#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON object")]
struct Object {
    #[serde(rename = "type")]
    kind: String,
    features: Option<Objects>,
    geometry: Option<Box<Object>>,
    geometries: Option<Objects>,
    coordinates: Option<Coordinates>,
    #[serde(default)]
    properties: Value,
    #[serde(default)]
    id: Value,
    /// A null differs from no member.
    #[serde(default, deserialize_with = "present")]
    crs: Option<Value>,
}

/// A list within the limit on features.
struct Objects(Vec<Object>);

/// Lists of numbers, nested to any depth.
enum Coordinates {
    Number(f64),
    Position(Point),
    Line(Vec<Point>),
    List(Vec<Coordinates>),
}

pub(super) fn read(text: &str, label: LabelProperty<'_>) -> Result<Layer> {
    let mut layer = Layer { crs: StatedCrs::Implied, ..Layer::default() };
    for record in text.split(char::from(RECORD_SEPARATOR)) {
        for object in serde_json::Deserializer::from_str(record).into_iter::<Object>() {
            let object = object.map_err(|cause| {
                Error::argument(format!("it cannot be read as GeoJSON: {cause}"))
            })?;
            add_features(object, label, &mut layer).map_err(Error::argument)?;
        }
    }
    Ok(layer)
}

fn present<'de, D: Deserializer<'de>>(value: D) -> Result<Option<Value>, D::Error> {
    Value::deserialize(value).map(Some)
}

fn note_system(object: &Object, layer: &mut Layer) -> Result<(), Message> {
    match object.crs.as_ref().map(Crs::of_json) {
        Some(Some(crs)) => layer.state(crs)?,
        Some(None) if matches!(layer.crs, StatedCrs::Implied) => layer.crs = StatedCrs::Nothing,
        _ => {}
    }
    Ok(())
}

fn add_features(
    object: Object,
    label: LabelProperty<'_>,
    layer: &mut Layer,
) -> Result<(), Message> {
    note_system(&object, layer)?;
    let mut feature = Feature::default();
    let geometry = match object.kind.as_str() {
        "FeatureCollection" => {
            let mut members = object.features.into_iter().flat_map(|list| list.0);
            return members.try_for_each(|member| add_features(member, label, layer));
        }
        "Feature" => {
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
        note_system(&geometry, layer)?;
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
    match geometry.kind.as_str() {
        "Polygon" => shapes.add_polygon(coordinates.into_lines()?),
        "MultiPolygon" => {
            for polygon in coordinates.into_list()? {
                shapes.add_polygon(polygon.into_lines()?);
            }
        }
        "LineString" => shapes.add_line(coordinates.into_line()?),
        "MultiLineString" => {
            for line in coordinates.into_lines()? {
                shapes.add_line(line);
            }
        }
        "Point" => {
            shapes.point_count += usize::from(matches!(coordinates, Coordinates::Position(_)));
        }
        "MultiPoint" => shapes.point_count += coordinates.into_line()?.len(),
        "GeometryCollection" => {
            for member in geometry.geometries.into_iter().flat_map(|list| list.0) {
                add_shapes(member, shapes)?;
            }
        }
        other => return Err(message!("there is no type {:?}", excerpt(other))),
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

impl<'de> Deserialize<'de> for Objects {
    fn deserialize<D: Deserializer<'de>>(value: D) -> Result<Objects, D::Error> {
        value.deserialize_seq(Objects(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Objects {
    type Value = Objects;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of GeoJSON objects")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut members: A) -> Result<Objects, A::Error> {
        while let Some(object) = members.next_element()? {
            if self.0.len() == MAX_FEATURES {
                return Err(A::Error::custom(super::too_many_features()));
            }
            self.0.push(object);
        }
        Ok(self)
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
