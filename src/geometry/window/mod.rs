//! A region made ready to be compared with the boxes and points of one file.

mod extent;
mod kernel;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

use pulp::Arch;

use self::kernel::{Ball, Kernel};
use super::coded::CodedBoxes;
use super::corridor::Corridor;
use super::lanes::{Boxes, Mask, Points, Split, lanes_in};
use super::metric::Metric;
use super::polygon::Polygons;
use super::rect::{Rect, Relation};
use super::region::{Region, Shape};
use super::sequence::Sequence;
use crate::error::{Error, Result};

pub(crate) struct Window {
    /// The region itself, or a box around its `outline`.
    kernel: Kernel,
    /// What has to be tested one lane at a time, after the kernel.
    outline: Option<Outline>,
    arch: Arch,
    sequence: OnceLock<Sequence>,
}

enum Outline {
    Polygons(Arc<Polygons>),
    Corridor(Arc<Corridor>, Metric),
}

impl Window {
    pub fn new(region: &Region, metric: Metric, dimensions: usize) -> Result<Window> {
        if region.dimensions() != dimensions {
            return Err(Error::WrongDimensions {
                expected: dimensions,
                found: region.dimensions(),
            });
        }
        let around = |sides: [[f64; 2]; 2]| Kernel::Rect(Rect::from_fn(2, |axis| sides[axis]));
        let (kernel, outline) = match &region.0 {
            Shape::Circle { centre, radius } => {
                (Kernel::Ball(Ball::new(centre, *radius, metric)), None)
            }
            Shape::Rectangle(rect) => {
                if let Some([low, high]) = rect.sides().find(|[low, high]| low > high) {
                    return Err(Error::argument(format!(
                        "the box runs from {low} down to {high}; give all minima, then all maxima"
                    )));
                }
                (Kernel::Rect(rect.clone()), None)
            }
            Shape::Polygons(shape) => {
                (around(shape.sides()), Some(Outline::Polygons(shape.clone())))
            }
            Shape::Corridor(shape) => {
                (around(shape.sides()), Some(Outline::Corridor(shape.clone(), metric)))
            }
        };
        Ok(Window::of_parts(kernel, outline))
    }

    pub fn of_box(rect: Rect) -> Window {
        Window::of_parts(Kernel::Rect(rect), None)
    }

    fn of_parts(kernel: Kernel, outline: Option<Outline>) -> Window {
        Window { kernel, outline, arch: Arch::new(), sequence: OnceLock::new() }
    }

    #[inline]
    pub fn classify(&self, boxes: &impl Boxes) -> Split {
        self.refine(self.kernel.classify(self.arch, boxes), boxes)
    }

    #[inline]
    pub fn classify_coded(&self, boxes: CodedBoxes<'_>) -> Split {
        self.refine(self.kernel.classify_coded(self.arch, boxes), &boxes)
    }

    #[inline]
    fn refine(&self, rough: Split, boxes: &impl Boxes) -> Split {
        let Some(outline) = &self.outline else { return rough };
        let mut split = Split::default();
        for lane in lanes_in(rough.touching()) {
            let relation = outline.relate(&boxes.rect(lane));
            split.inside |= Mask::from(relation == Relation::Inside) << lane;
            split.crossing |= Mask::from(relation == Relation::Crossing) << lane;
        }
        split
    }

    /// The points that lie inside.
    #[inline]
    pub fn select(&self, points: Points<'_>) -> Mask {
        let rough = self.kernel.select(self.arch, points);
        let Some(outline) = &self.outline else { return rough };
        lanes_in(rough)
            .filter(|&lane| outline.contains([points.get(lane, 0), points.get(lane, 1)]))
            .fold(0, |mask, lane| mask | 1 << lane)
    }

    /// [`Window::classify`] for one box, without vector instructions.
    pub fn relate(&self, rect: &Rect) -> Relation {
        match (self.kernel.relate(rect), &self.outline) {
            (Relation::Inside | Relation::Crossing, Some(outline)) => outline.relate(rect),
            (relation, _) => relation,
        }
    }
}

impl Outline {
    fn relate(&self, rect: &Rect) -> Relation {
        let sides = [rect.side(0), rect.side(1)];
        match self {
            Outline::Polygons(polygons) => polygons.relate(&sides),
            Outline::Corridor(corridor, metric) => corridor.relate(&sides, *metric),
        }
    }

    fn contains(&self, point: [f64; 2]) -> bool {
        match self {
            Outline::Polygons(polygons) => polygons.contains(point),
            Outline::Corridor(corridor, metric) => corridor.contains(point, *metric),
        }
    }
}
