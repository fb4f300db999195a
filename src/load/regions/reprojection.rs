//! Carries shapes from one reference system to another.
//!
//! An edge is straight in its own system and curved in any other, so it gains vertices. The way
//! leads over longitude and latitude on the target's datum, where polygons are cut at longitude
//! 180, and to what the target can show.

use crate::crs::{Crs, DatumShift, Projection};
use crate::geometry::{
    Densifier, DensifyError, Point, Rings, Shapes, Surface, clip, cut_at_antimeridian,
    shorter_step, signed_area, sphere,
};
use crate::message::{Message, message};

/// A polygon may lie a turn or two away from the longitudes that a projection shows.
const TURNS: [f64; 5] = [0.0, 360.0, -360.0, 720.0, -720.0];
/// This is 2 km from the pole, which is more than any datum is shifted by.
const LAST_LATITUDE: f64 = 89.98;
const OVER_BUDGET: &str =
    "its edges need more than the limit of added vertices to keep their course; split it";

pub(super) struct Reprojection<'a> {
    names: [&'a Crs; 2],
    source: Projection,
    target: Projection,
    shift: DatumShift,
    /// How many more vertices may be added.
    budget: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Path {
    Ring,
    Line,
}

/// A map from one kind of coordinates to the next.
struct Step<'a> {
    map: &'a dyn Fn(Point) -> Option<Point>,
    /// Of the coordinates that it takes.
    is_from_degrees: bool,
    unit_in_metres: f64,
    onto: Surface,
}

impl<'a> Reprojection<'a> {
    pub fn new(from: &'a Crs, to: &'a Crs, budget: usize) -> Result<Reprojection<'a>, Message> {
        from.expect_degrees()?;
        let refusal = |reason: String| {
            let problem = message!("it is in {from} and the file is in {to}, and {reason}; ")
                .then("reproject it with GeoPandas' to_crs");
            if from.has_code() || to.projection().is_none() {
                return problem;
            }
            problem.then(", or if its system has an EPSG code, give that with --region-crs")
        };
        let [source, target] = [from, to].map(|crs| {
            crs.projection().ok_or_else(|| refusal(format!("hazedb cannot compute with {crs}")))
        });
        let (source, target) = (source?, target?);
        let shift = source.shift_to(&target);
        let shift = shift
            .ok_or_else(|| refusal("hazedb knows no shift between their datums".to_owned()))?;
        Ok(Reprojection { names: [from, to], source, target, shift, budget })
    }

    pub fn shifts_datum(&self) -> bool {
        !self.shift.is_nil()
    }

    pub fn apply(&mut self, shapes: &mut Shapes) -> Result<(), Message> {
        let Reprojection { names: [from, to], source, target, shift, budget } = self;
        if source.is_geographic() && !shift.is_nil() {
            shapes.polygons.iter_mut().for_each(keep_off_both_poles);
        }
        if !source.is_plain_lon_lat() || !shift.is_nil() {
            let step = Step {
                map: &|point| shift.apply(source.unproject(point)?),
                is_from_degrees: source.is_geographic(),
                unit_in_metres: source.unit_in_metres(),
                onto: Surface::Globe,
            };
            step.apply(shapes, budget, from)?;
            cut_all(shapes);
        }
        if target.is_plain_lon_lat() {
            return Ok(());
        }
        let onto = if target.is_geographic() {
            Surface::Globe
        } else {
            shapes.polygons = within_domain(&shapes.polygons, target);
            Surface::Map { unit_in_metres: target.unit_in_metres() }
        };
        let step = Step {
            map: &|place| target.project(place),
            is_from_degrees: true,
            unit_in_metres: sphere::RADIUS.to_radians(),
            onto,
        };
        step.apply(shapes, budget, to)?;
        if target.is_geographic() {
            cut_all(shapes);
        }
        Ok(())
    }
}

impl Step<'_> {
    /// `system` is blamed for a point that has no image.
    fn apply(&self, shapes: &mut Shapes, budget: &mut usize, system: &Crs) -> Result<(), Message> {
        replace_edges(shapes, self.onto, budget, |densifier, line, [from, mut to], path| {
            if self.is_from_degrees && path == Path::Line {
                to[0] = from[0] + shorter_step(from[0], to[0]);
            }
            let at = |share: f64| [0, 1].map(|axis| from[axis] * (1.0 - share) + to[axis] * share);
            let metres = (to[0] - from[0]).hypot(to[1] - from[1]) * self.unit_in_metres;
            let followed = densifier.follow(line, metres, &|share| (self.map)(at(share)));
            followed.map_err(|error| match error {
                DensifyError::TooManyVertices => OVER_BUDGET.into(),
                DensifyError::Undefined(share) => {
                    let [x, y] = at(share);
                    message!("the point ({x} {y}) lies outside what {system} can show")
                }
            })
        })
    }
}

/// Replaces edges along great circles by ones that are straight in longitude and latitude.
pub(super) fn follow_great_circles(shapes: &mut Shapes, budget: &mut usize) -> Result<(), Message> {
    replace_edges(shapes, Surface::Globe, budget, |densifier, line, [from, to], _| {
        let [start, end] = [from, to].map(sphere::unit);
        let arc = |share: f64| match share {
            0.0 => Some(from),
            1.0 => Some(to),
            _ => {
                let on_chord =
                    [0, 1, 2].map(|axis| start[axis] * (1.0 - share) + end[axis] * share);
                sphere::normalized(on_chord).map(sphere::lon_lat)
            }
        };
        let metres = sphere::angle(sphere::chord_between(from, to)) * sphere::RADIUS;
        densifier.follow(line, metres, &arc).map_err(|error| match error {
            DensifyError::TooManyVertices => OVER_BUDGET.into(),
            DensifyError::Undefined(_) => "an edge joins opposite points of the globe".into(),
        })
    })?;
    cut_all(shapes);
    Ok(())
}

/// Builds each ring and line anew. `follow` continues the new one along an edge of the old.
fn replace_edges(
    shapes: &mut Shapes,
    surface: Surface,
    budget: &mut usize,
    follow: impl Fn(&mut Densifier, &mut Vec<Point>, [Point; 2], Path) -> Result<(), Message>,
) -> Result<(), Message> {
    let mut densifier = Densifier { surface, budget: *budget };
    let rings = shapes.polygons.iter_mut().flatten().map(|ring| (ring, Path::Ring));
    for (vertices, path) in rings.chain(shapes.lines.iter_mut().map(|line| (line, Path::Line))) {
        if path == Path::Ring && vertices.first() != vertices.last() {
            vertices.push(vertices[0]);
        }
        let mut replaced = Vec::with_capacity(vertices.len());
        for &edge in vertices.array_windows() {
            follow(&mut densifier, &mut replaced, edge, path)?;
        }
        *vertices = replaced;
    }
    *budget = densifier.budget;
    Ok(())
}

/// A shift moves the poles, after which a ring through both, as around an ocean, would hold nothing.
fn keep_off_both_poles(rings: &mut Rings) {
    let reaches = |pole: f64| rings.iter().flatten().any(|[_, lat]| lat * pole > LAST_LATITUDE);
    if reaches(1.0) && reaches(-1.0) {
        for [_, lat] in rings.iter_mut().flatten() {
            *lat = lat.clamp(-LAST_LATITUDE, LAST_LATITUDE);
        }
    }
}

fn cut_all(shapes: &mut Shapes) {
    shapes.polygons = shapes.polygons.drain(..).flat_map(cut_at_antimeridian).collect();
    shapes.drop_collapsed_rings();
}

/// The parts of some polygons that a projection can show.
fn within_domain(polygons: &[Rings], projection: &Projection) -> Vec<Rings> {
    let [[west, east], latitudes] = projection.domain();
    let mut parts = Vec::new();
    for (rings, turn) in polygons.iter().flat_map(|rings| TURNS.map(|turn| (rings, turn))) {
        let window = [[west + turn, east + turn], latitudes];
        let mut clipped = rings.iter().map(|ring| clip(ring.clone(), &window));
        let has_area = |ring: &Vec<Point>| signed_area(ring) != 0.0;
        if let Some(shell) = clipped.next().filter(has_area) {
            parts.push(std::iter::once(shell).chain(clipped.filter(has_area)).collect());
        }
    }
    parts
}
