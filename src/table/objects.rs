//! Objects as rows, one for each component, in the columns that a build reads.

use std::sync::Arc;

use arrow_array::builder::{Float64Builder, StringBuilder};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Schema, SchemaRef};

use super::values::{self, ValueArrays};
use super::{batch, batch_rows};
use crate::columns::{StoredColumn, names};
use crate::error::{Error, Result};
use crate::index::columns::ColumnList;
use crate::object::{Component, Object, Spread};
use crate::space::Space;

/// The columns in which some objects can be written, and read back by an [`Input`](crate::Input).
///
/// [`Database::columns`](crate::Database::columns) gives those of a file.
///
/// ```
/// # use hazedb::*;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// let database = Database::build(&path, [Object::from_points("a", [[1.0, 2.0], [3.0, 4.0]])?])?;
/// for batch in database.columns()?.batches(database.objects()) {
///     let batch = batch?;
///     assert_eq!((batch.num_rows(), batch.num_columns()), (2, 4)); // id, x, y and p
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct ObjectColumns {
    space: Space,
    has_weights: bool,
    kinds: Kinds,
    stored: ColumnList,
}

/// The kinds of component that there is room for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Kinds {
    points: bool,
    balls: bool,
    boxes: bool,
    round: bool,
    correlated: bool,
    ellipses: bool,
    axes: bool,
    /// Gaussians that are cut elsewhere than by default.
    truncated: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Centre(usize),
    Low(usize),
    High(usize),
    Radius,
    Sigma,
    SigmaX,
    SigmaY,
    SigmaZ,
    Corr,
    SemiMajor,
    SemiMinor,
    Angle,
    Truncate,
    Weight,
}

impl ObjectColumns {
    /// An id, a position and the weight `p`, which is enough for objects of points.
    pub fn new(space: Space) -> ObjectColumns {
        ObjectColumns {
            space,
            has_weights: true,
            kinds: Kinds::default(),
            stored: ColumnList::default(),
        }
    }

    pub(crate) fn with_stored(self, stored: ColumnList) -> Self {
        ObjectColumns { stored, ..self }
    }

    /// Leaves out `p`, for objects whose components weigh the same and certainly exist.
    pub fn without_weights(mut self) -> Self {
        self.has_weights = false;
        self
    }

    /// Adds the columns that an object's components and values need.
    pub fn make_room_for(&mut self, object: &Object) {
        self.kinds = self.kinds_with(object);
        for (name, value) in object.values() {
            // A value that does not fit its column is refused when it is written.
            let _ = self.stored.declare(name, Some(value.as_ref().column_type()));
        }
    }

    fn kinds_with(&self, object: &Object) -> Kinds {
        let mut kinds = self.kinds;
        for (component, _) in object.components() {
            match component {
                Component::Point(_) => kinds.points = true,
                Component::Ball { .. } => kinds.balls = true,
                Component::Rectangle { .. } => kinds.boxes = true,
                Component::Gaussian { spread, truncate, .. } => {
                    kinds.truncated |= truncate != Component::DEFAULT_TRUNCATE;
                    match spread {
                        Spread::Round(_) => kinds.round = true,
                        Spread::Correlated { .. } => kinds.correlated = true,
                        Spread::Ellipse { .. } => kinds.ellipses = true,
                        Spread::Axes { .. } => kinds.axes = true,
                    }
                }
            }
        }
        kinds
    }

    /// The id as `Utf8`, then columns of `Float64` that are null where a component has no such value,
    /// and then the stored columns. One whose name a build would take for its own begins with `kept_`.
    pub fn schema(&self) -> SchemaRef {
        let mut fields = vec![Field::new("id", DataType::Utf8, false)];
        for column in self.columns(self.kinds) {
            fields.push(Field::new(column.name(self.space), DataType::Float64, true));
        }
        for entry in &self.stored.entries {
            fields.push(values::field(&names::exported(&entry.name), entry.shown_type()));
        }
        Arc::new(Schema::new(fields))
    }

    /// The objects' components, a batch at a time. An object for which there is no room is an error.
    pub fn batches<Objects: IntoIterator<Item = Result<Object>>>(
        &self,
        objects: Objects,
    ) -> impl Iterator<Item = Result<RecordBatch>> + use<Objects> {
        let mut batches = Batches {
            schema: self.schema(),
            stored: self.stored.summaries(),
            layout: self.clone(),
            row: Vec::new(),
            objects: objects.into_iter().fuse(),
            unfinished: None,
            next_component: 0,
        };
        std::iter::from_fn(move || batches.next().transpose())
    }

    fn columns(&self, kinds: Kinds) -> Vec<Column> {
        let Kinds { points, balls, boxes, round, correlated, ellipses, axes, truncated } = kinds;
        let gaussians = round || correlated || ellipses || axes;
        let coordinates = 0..self.space.dimensions();
        let mut columns = Vec::new();
        if !boxes || points || balls || gaussians {
            columns.extend(coordinates.clone().map(Column::Centre));
        }
        if boxes {
            columns.extend(coordinates.clone().map(Column::Low));
            columns.extend(coordinates.map(Column::High));
        }
        // Beside other components, a point is a ball of radius 0, or its error would look missing.
        if balls || (points && (boxes || gaussians)) {
            columns.push(Column::Radius);
        }
        if round {
            columns.push(Column::Sigma);
        }
        if correlated {
            columns.extend([Column::SigmaX, Column::SigmaY, Column::Corr]);
        }
        if ellipses {
            columns.extend([Column::SemiMajor, Column::SemiMinor, Column::Angle]);
        }
        if axes {
            columns.extend([Column::SigmaX, Column::SigmaY, Column::SigmaZ]);
        }
        if truncated {
            columns.push(Column::Truncate);
        }
        if self.has_weights {
            columns.push(Column::Weight);
        }
        columns
    }

    fn expect_room_for(&self, object: &Object) -> Result<()> {
        let needed = self.kinds_with(object);
        let has_columns = needed == self.kinds || self.columns(needed) == self.columns(self.kinds);
        let has_stored = object.values().all(|(name, _)| self.stored.find(name).is_some());
        if object.space() == self.space && has_columns && has_stored {
            return Ok(());
        }
        Err(Error::object(object.id(), "these columns cannot hold it; make room for it first"))
    }
}

impl Column {
    fn name(self, space: Space) -> String {
        let axis_name = |axis: usize| match space {
            Space::Sphere => ["lon", "lat"][axis].to_owned(),
            Space::Flat(..=3) => ["x", "y", "z"][axis].to_owned(),
            Space::Flat(_) => format!("x{}", axis + 1),
        };
        match self {
            Column::Centre(axis) => return axis_name(axis),
            Column::Low(axis) => return axis_name(axis) + "min",
            Column::High(axis) => return axis_name(axis) + "max",
            Column::Radius => "radius",
            Column::Sigma => "sigma",
            Column::SigmaX => "sigma_x",
            Column::SigmaY => "sigma_y",
            Column::SigmaZ => "sigma_z",
            Column::Corr => "corr",
            Column::SemiMajor => "semi_major",
            Column::SemiMinor => "semi_minor",
            Column::Angle => "angle",
            Column::Truncate => "truncate",
            Column::Weight => "p",
        }
        .to_owned()
    }

    fn value(self, component: Component<'_>, weight: f64) -> Option<f64> {
        match (self, component) {
            (Column::Weight, _) => Some(weight),
            (Column::Low(axis), Component::Rectangle { low, .. }) => Some(low[axis]),
            (Column::High(axis), Component::Rectangle { high, .. }) => Some(high[axis]),
            (_, Component::Rectangle { .. }) => None,
            (Column::Centre(axis), _) => Some(component.position()[axis]),
            (Column::Radius, Component::Point(_)) => Some(0.0),
            (Column::Radius, Component::Ball { radius, .. }) => Some(radius),
            (Column::Truncate, Component::Gaussian { truncate, .. }) => Some(truncate),
            (_, Component::Gaussian { spread, .. }) => self.of_spread(spread),
            _ => None,
        }
    }

    fn of_spread(self, spread: Spread) -> Option<f64> {
        match (self, spread) {
            (Column::Sigma, Spread::Round(value))
            | (Column::SigmaX, Spread::Correlated { sigma_x: value, .. })
            | (Column::SigmaY, Spread::Correlated { sigma_y: value, .. })
            | (Column::Corr, Spread::Correlated { corr: value, .. })
            | (Column::SemiMajor, Spread::Ellipse { semi_major: value, .. })
            | (Column::SemiMinor, Spread::Ellipse { semi_minor: value, .. })
            | (Column::Angle, Spread::Ellipse { angle: value, .. })
            | (Column::SigmaX, Spread::Axes { sigma_x: value, .. })
            | (Column::SigmaY, Spread::Axes { sigma_y: value, .. })
            | (Column::SigmaZ, Spread::Axes { sigma_z: value, .. }) => Some(value),
            _ => None,
        }
    }
}

struct Batches<Objects> {
    layout: ObjectColumns,
    schema: SchemaRef,
    stored: Vec<StoredColumn>,
    objects: Objects,
    /// The stored values of the object that is being written.
    row: Vec<u8>,
    /// An object whose components did not all fit the last batch, and the first that did not.
    unfinished: Option<Object>,
    next_component: usize,
}

impl<Objects: Iterator<Item = Result<Object>>> Batches<Objects> {
    fn next(&mut self) -> Result<Option<RecordBatch>> {
        let columns = self.layout.columns(self.layout.kinds);
        let capacity = batch_rows(&self.schema);
        let mut ids = StringBuilder::new();
        let mut values: Vec<_> = columns.iter().map(|_| Float64Builder::new()).collect();
        let mut rows = 0;
        let mut stored = ValueArrays::new(&self.stored);
        while rows < capacity
            && !stored.is_full()
            && let Some(object) = self.next_object()?
        {
            while self.next_component < object.len() && rows < capacity && !stored.is_full() {
                let (component, weight) = object.component(self.next_component);
                ids.append_value(object.id());
                for (column, values) in columns.iter().zip(&mut values) {
                    values.append_option(column.value(component, weight));
                }
                stored.push_row(&self.row);
                rows += 1;
                self.next_component += 1;
            }
            self.unfinished = (self.next_component < object.len()).then_some(object);
        }
        let mut arrays: Vec<ArrayRef> = vec![Arc::new(ids.finish())];
        arrays.extend(values.iter_mut().map(|values| Arc::new(values.finish()) as ArrayRef));
        arrays.extend(stored.finish());
        Ok((rows > 0).then(|| batch(&self.schema, arrays)))
    }

    fn next_object(&mut self) -> Result<Option<Object>> {
        if self.unfinished.is_some() {
            return Ok(self.unfinished.take());
        }
        let Some(object) = self.objects.next().transpose()? else { return Ok(None) };
        self.layout.expect_room_for(&object)?;
        self.row.clear();
        self.layout.stored.append_row_of(&object, &mut self.row)?;
        self.next_component = 0;
        Ok(Some(object))
    }
}
