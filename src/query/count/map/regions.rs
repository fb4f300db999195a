//! The map of some regions.

use super::classes::{Classes, short};
use super::frame::{Frame, text};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::{Intervals, Metric, Point, Polygons, PreparedRegion, Region, Space};
use crate::query::count::Counts;
use crate::query::range::RangeQuery;
use crate::query::svg::escaped;

/// The names of more regions would cover each other. All show when they are pointed at.
const MAX_NAMED: usize = 30;
/// A name on the map is cut to this many characters.
const MAX_NAME_LENGTH: usize = 28;
/// Vertices are drawn to a tenth of a pixel.
const STEPS_PER_PIXEL: f64 = 10.0;

pub(crate) struct RegionMap<'a> {
    space: Space,
    metric: Metric,
    cancel: &'a CancelFlag,
    regions: Vec<CountedRegion<'a>>,
}

struct CountedRegion<'a> {
    label: &'a str,
    region: PreparedRegion,
    sides: Intervals,
    expected: f64,
}

impl<'a> RegionMap<'a> {
    pub fn new(space: Space, query: &RangeQuery, cancel: &'a CancelFlag) -> Self {
        RegionMap { space, metric: query.metric, cancel, regions: Vec::new() }
    }

    pub fn add(&mut self, label: &'a str, region: &Region, mut counts: Counts) -> Result<()> {
        let mut expected = 0.0;
        while let Some(row) = counts.next_row()? {
            expected += row.tally.expected;
        }
        let region = PreparedRegion::new(region, self.metric, self.space, self.cancel)?;
        self.regions.push(CountedRegion { label, sides: region.map_sides(), region, expected });
        Ok(())
    }

    pub fn draw(self) -> Result<String> {
        let frame = Frame::around(self.regions.iter().map(|counted| counted.sides), self.space);
        let classes = Classes::of(self.regions.iter().map(|counted| counted.expected));
        let mut shapes = String::new();
        let mut names = String::new();
        for counted in &self.regions {
            self.cancel.check()?;
            let paths = match counted.region.resolved.as_polygons() {
                Some(polygons) => polygon_paths(polygons, &frame, frame.turn_for(&counted.sides)),
                None => counted.pixel_path(&frame, self.space),
            };
            let colour = classes.colour(classes.class_of(counted.expected));
            let title = escaped(&counted.caption(usize::MAX));
            shapes += &format!("<g fill=\"{colour}\"><title>{title}</title>{paths}</g>\n");
            if self.regions.len() <= MAX_NAMED {
                let [x, y] = counted.sides.map(|[low, high]| low.midpoint(high));
                let middle = frame.pixel([x + frame.turn_for(&counted.sides), y]);
                names += &text(middle, "middle", &escaped(&counted.caption(MAX_NAME_LENGTH)));
            }
        }
        // The tests of pixels may have ended early.
        self.cancel.check()?;
        let shapes = format!(
            "<g fill-rule=\"evenodd\" stroke=\"#555\" stroke-width=\".3\" stroke-linejoin=\"round\">\n\
             {shapes}</g>\n\
             <g stroke=\"white\" stroke-width=\"3\" stroke-linejoin=\"round\" paint-order=\"stroke\">\n\
             {names}</g>\n"
        );
        Ok(frame.picture(&shapes, &classes, &[]))
    }
}

impl CountedRegion<'_> {
    /// The label, cut to a length, and the count.
    fn caption(&self, max_length: usize) -> String {
        let expected = short(self.expected);
        match self.label.char_indices().nth(max_length) {
            _ if self.label.is_empty() => expected,
            Some((end, _)) => format!("{}…: {expected}", &self.label[..end]),
            None => format!("{}: {expected}", self.label),
        }
    }

    /// A path through the region's pixels, in horizontal runs. That serves every shape and metric.
    fn pixel_path(&self, frame: &Frame, space: Space) -> String {
        let turn = frame.turn_for(&self.sides);
        let [[left, right], [bottom, top]] = self.sides;
        let [left, top] = frame.pixel([left + turn, top]).map(|pixel| pixel.floor() as i32);
        let [right, bottom] = frame.pixel([right + turn, bottom]).map(|pixel| pixel.ceil() as i32);
        let mut path = String::new();
        for y in (top..bottom).take_while(|_| !self.region.cancel.is_cancelled()) {
            let is_inside = |&x: &i32| {
                let position = frame.position([x, y].map(|pixel| f64::from(pixel) + 0.5));
                let is_on_map = space != Space::Sphere || position[1].abs() <= 90.0;
                is_on_map && self.region.contains(&position)
            };
            let inside: Vec<i32> = (left..right).filter(is_inside).collect();
            for run in inside.chunk_by(|before, after| before + 1 == *after) {
                path += &format!("M{} {y}h{}v1H{}z", run[0], run.len(), run[0]);
            }
        }
        format!("<path stroke=\"none\" shape-rendering=\"crispEdges\" d=\"{path}\"/>")
    }
}

/// A path for each polygon, since those that overlap must not cancel each other.
fn polygon_paths(polygons: &Polygons, frame: &Frame, turn: f64) -> String {
    let round = |pixel: f64| (pixel * STEPS_PER_PIXEL).round() / STEPS_PER_PIXEL;
    let mut paths = String::new();
    for rings in polygons.rings() {
        paths += "<path d=\"";
        for ring in rings {
            let mut pixels: Vec<Point> =
                ring.iter().map(|&[x, y]| frame.pixel([x + turn, y]).map(round)).collect();
            pixels.dedup();
            let corners: Vec<String> = pixels.iter().map(|[x, y]| format!("{x},{y}")).collect();
            paths += &format!("M{}z", corners.join(" "));
        }
        paths += "\"/>";
    }
    paths
}
