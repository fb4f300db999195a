//! The part of the plane or the sphere that a map shows, with its axes and its legend.

use super::classes::{Classes, short};
use crate::geometry::{Intervals, Point, Space};

/// The longer side of the map.
pub(super) const MAP_PIXELS: f64 = 900.0;
/// The room for the axes' numbers.
const LEFT_MARGIN: f64 = 84.0;
const MARGIN: f64 = 32.0;
const LEGEND_WIDTH: f64 = 210.0;
const LINE_HEIGHT: f64 = 22.0;
const SWATCH: f64 = 16.0;
/// From the top of a line of text to its baseline.
const ASCENT: f64 = 13.0;
/// Near a pole, a degree of longitude is drawn no narrower than this share of one of latitude.
const MIN_LONGITUDE_SCALE: f64 = 0.1;
/// A map is turned only to become this much narrower, so that the whole world keeps its usual middle.
const MAX_TURNED_WIDTH: f64 = 0.9;

pub(super) struct Frame {
    sides: Intervals,
    space: Space,
    /// Pixels to a unit. On the sphere, they make east and north alike at the middle.
    pub scales: Point,
}

impl Frame {
    /// Around some boxes. On the sphere, those that lie on both sides of longitude 180 are drawn
    /// next to each other.
    pub fn around(boxes: impl Iterator<Item = Intervals> + Clone, space: Space) -> Frame {
        let mut sides = cover(boxes.clone());
        if space == Space::Sphere {
            let turned = cover(boxes.map(|[lons, lats]| {
                let turn = if lons[1] <= 0.0 { 360.0 } else { 0.0 };
                [lons.map(|lon| lon + turn), lats]
            }));
            if length(turned[0]) < MAX_TURNED_WIDTH * length(sides[0]) {
                sides = turned;
            }
        }
        let [_, [bottom, top]] = sides;
        let x_scale = match space {
            Space::Sphere => bottom.midpoint(top).to_radians().cos().max(MIN_LONGITUDE_SCALE),
            Space::Flat(_) => 1.0,
        };
        let longer = (length(sides[0]) * x_scale).max(length(sides[1]));
        let scale = if longer.is_normal() { MAP_PIXELS / longer } else { 1.0 };
        Frame { sides, space, scales: [scale * x_scale, scale] }
    }

    /// What to add to the x of a box's points, to bring it into the frame.
    pub fn turn_for(&self, [[left, _], _]: &Intervals) -> f64 {
        if self.space == Space::Sphere && *left < self.sides[0][0] { 360.0 } else { 0.0 }
    }

    pub fn pixel(&self, [x, y]: Point) -> Point {
        let [[left, _], [_, top]] = self.sides;
        [LEFT_MARGIN + (x - left) * self.scales[0], MARGIN + (top - y) * self.scales[1]]
    }

    /// The inverse of [`Frame::pixel`].
    pub fn position(&self, [x, y]: Point) -> Point {
        let [[left, _], [_, top]] = self.sides;
        [left + (x - LEFT_MARGIN) / self.scales[0], top - (y - MARGIN) / self.scales[1]]
    }

    /// The whole picture. `shapes` is SVG, and `notes` go below the legend as they are.
    pub fn picture(&self, shapes: &str, classes: &Classes, notes: &[String]) -> String {
        let [[_, right], [bottom, _]] = self.sides;
        let [map_right, map_bottom] = self.pixel([right, bottom]);
        // Below a narrow map, the numbers of its axis need more room than it does.
        let legend_x = map_right.max(2.0 * LEFT_MARGIN) + MARGIN;
        let legend_lines = classes.len() + notes.len() + 2;
        let width = (legend_x + LEGEND_WIDTH).ceil();
        let height = (map_bottom.max(MARGIN + legend_lines as f64 * LINE_HEIGHT) + MARGIN).ceil();
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"14\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{shapes}{}{}</svg>\n",
            self.axes(),
            legend(legend_x, classes, notes)
        )
    }

    /// A line around the map, with the coordinates of its sides.
    fn axes(&self) -> String {
        let [[left, right], [bottom, top]] = self.sides;
        let [x, y] = self.pixel([right, bottom]);
        let beside = LEFT_MARGIN - SWATCH / 2.0;
        let below = y + LINE_HEIGHT;
        let is_turned = self.space == Space::Sphere && left < 180.0 && right > 180.0;
        let right = if is_turned { right - 360.0 } else { right };
        [
            format!(
                "<path d=\"M{LEFT_MARGIN} {MARGIN}H{x:.1}V{y:.1}H{LEFT_MARGIN}z\" \
                 fill=\"none\" stroke=\"#999\"/>\n"
            ),
            text([beside, MARGIN + ASCENT], "end", &short(top)),
            text([beside, y.max(MARGIN + LINE_HEIGHT + ASCENT)], "end", &short(bottom)),
            text([LEFT_MARGIN, below], "start", &short(left)),
            text([x.max(2.5 * LEFT_MARGIN), below], "end", &short(right)),
        ]
        .concat()
    }
}

/// The highest class comes first.
fn legend(x: f64, classes: &Classes, notes: &[String]) -> String {
    let mut y = MARGIN;
    let mut legend = text([x, y + ASCENT], "start", "Expected count");
    for class in (0..classes.len()).rev() {
        y += LINE_HEIGHT;
        legend += &format!(
            "<rect x=\"{x:.1}\" y=\"{y}\" width=\"{SWATCH}\" height=\"{SWATCH}\" fill=\"{}\" \
             stroke=\"#999\"/>",
            classes.colour(class)
        );
        legend += &text([x + 1.5 * SWATCH, y + ASCENT], "start", &classes.name(class));
    }
    y += LINE_HEIGHT / 2.0;
    for note in notes {
        y += LINE_HEIGHT;
        legend += &text([x, y + ASCENT], "start", note);
    }
    format!("<g aria-label=\"legend\">\n{legend}</g>\n")
}

/// `content` must be escaped.
pub(super) fn text([x, y]: Point, anchor: &str, content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{content}</text>\n")
}

fn length([low, high]: [f64; 2]) -> f64 {
    high - low
}

/// The box around some boxes, or the unit square if there are none.
fn cover(boxes: impl Iterator<Item = Intervals>) -> Intervals {
    let around = |a: Intervals, b: Intervals| {
        [0, 1].map(|axis| [a[axis][0].min(b[axis][0]), a[axis][1].max(b[axis][1])])
    };
    boxes.reduce(around).unwrap_or([[0.0, 1.0]; 2])
}
