//! Writes the picture: each object as its convex hull, the region's outline, and a legend.

use super::Verdict;
use super::viewport::PIXELS;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::Point;
use crate::query::Cost;
use crate::query::sort::sort_unstable_by;
use crate::query::svg::escaped;

/// The width of the legend, to the right of the map.
const LEGEND_PIXELS: usize = 250;
/// The legend's layout: the centre of its dots, the start of its names and the end of its values.
const DOT_X: usize = PIXELS + 20;
const NAME_X: usize = DOT_X + 14;
const VALUE_X: usize = PIXELS + LEGEND_PIXELS - 16;
/// The baseline of its first line, the distance between lines, and how far a dot is above the
/// baseline.
const FIRST_LINE_Y: usize = 36;
const LINE_HEIGHT: usize = 24;
const DOT_RISE: usize = 5;
/// Points farther off the picture are moved in, so that the hull's cross products cannot overflow.
const MAX_PIXEL: f64 = 1e6;

struct VerdictStyle {
    name: &'static str,
    colour: &'static str,
}

/// One for each [`Verdict`], in colours that the colour-blind can tell apart.
const STYLES: [VerdictStyle; 4] = [
    VerdictStyle { name: "pruned", colour: "#9aa0a6" },
    VerdictStyle { name: "validated", colour: "#0072b2" },
    VerdictStyle { name: "verified, outside", colour: "#d55e00" },
    VerdictStyle { name: "verified, inside", colour: "#009e73" },
];

#[derive(Default)]
pub(super) struct Picture {
    /// The paths of the objects, by verdict.
    layers: [String; 4],
    drawn: usize,
}

impl Picture {
    pub fn add(
        &mut self,
        id: &str,
        verdict: Verdict,
        pixels: Vec<Point>,
        cancel: &CancelFlag,
    ) -> Result<()> {
        let corners: Vec<String> =
            hull(pixels, cancel)?.iter().map(|[x, y]| format!("{x},{y}")).collect();
        // A lone point is a path of no length, which shows only by its round ends.
        let style = if corners.len() == 1 { r#" stroke-width="5""# } else { "" };
        let corners = corners.join(" ");
        let id = escaped(id);
        self.layers[verdict as usize] +=
            &format!("<path d=\"M{corners}z\"{style}><title>{id}</title></path>\n");
        self.drawn += 1;
        Ok(())
    }

    pub fn finish(
        self,
        is_inside: impl Fn(Point) -> bool,
        cost: &Cost,
        objects: u64,
        in_view: usize,
    ) -> String {
        let width = PIXELS + LEGEND_PIXELS;
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{PIXELS}\" viewBox=\"0 0 {width} {PIXELS}\" \
             font-family=\"sans-serif\" font-size=\"14\" stroke-linecap=\"round\" stroke-linejoin=\"round\">\n\
             <rect width=\"{width}\" height=\"{PIXELS}\" fill=\"white\"/>\n"
        );
        for (VerdictStyle { name, colour }, layer) in STYLES.iter().zip(&self.layers) {
            svg += &format!(
                "<g aria-label=\"{name}\" fill=\"{colour}\" fill-opacity=\".2\" stroke=\"{colour}\">\n{layer}</g>\n"
            );
        }
        svg +=
            &format!("<path d=\"{}\" stroke=\"black\" stroke-width=\"2\"/>\n", outline(is_inside));
        svg += &format!(
            "<rect x=\"{PIXELS}\" width=\"{LEGEND_PIXELS}\" height=\"{PIXELS}\" fill=\"#f5f6f7\"/>\n"
        );
        svg + &self.legend(cost, objects, in_view) + "</svg>\n"
    }

    fn legend(&self, cost: &Cost, objects: u64, in_view: usize) -> String {
        let accepted = cost.candidates - cost.false_positives;
        let pruned = objects.saturating_sub(cost.results + cost.false_positives);
        let counts = [pruned, cost.results - accepted, cost.false_positives, accepted];
        let costs = [
            ("", String::new()),
            ("method", cost.method.to_owned()),
            ("results", cost.results.to_string()),
            ("candidates", cost.candidates.to_string()),
            ("filter pages", cost.filter.page_requests.to_string()),
            ("verify pages", cost.verify.page_requests.to_string()),
            ("output pages", cost.output.page_requests.to_string()),
            ("", String::new()),
            ("drawn", format!("{} of {in_view} in view", self.drawn)),
        ];
        let mut legend = String::new();
        let mut y = FIRST_LINE_Y;
        for (style, count) in STYLES.iter().zip(counts) {
            legend += &legend_line(y, style.name, style.colour, &count.to_string());
            y += LINE_HEIGHT;
        }
        for (name, value) in costs {
            legend += &legend_line(y, name, "none", &value);
            y += LINE_HEIGHT;
        }
        legend
    }
}

fn legend_line(y: usize, name: &str, colour: &str, value: &str) -> String {
    let dot_y = y - DOT_RISE;
    format!(
        "<circle cx=\"{DOT_X}\" cy=\"{dot_y}\" r=\"6\" fill=\"{colour}\"/><text x=\"{NAME_X}\" y=\"{y}\">{name}</text>\
         <text x=\"{VALUE_X}\" y=\"{y}\" text-anchor=\"end\">{value}</text>\n"
    )
}

/// A path through the pixels on the region's edge, in horizontal runs. Testing pixels works for
/// every shape and metric alike.
fn outline(is_inside: impl Fn(Point) -> bool) -> String {
    let mut rows: Vec<Vec<bool>> = Vec::with_capacity(PIXELS);
    for y in 0..PIXELS {
        rows.push((0..PIXELS).map(|x| is_inside([x as f64, y as f64])).collect());
    }
    let mut path = String::new();
    for y in 1..PIXELS - 1 {
        let is_on_edge = |&x: &usize| {
            rows[y][x] && !(rows[y][x - 1] && rows[y][x + 1] && rows[y - 1][x] && rows[y + 1][x])
        };
        let edge: Vec<usize> = (1..PIXELS - 1).filter(is_on_edge).collect();
        for run in edge.chunk_by(|before, after| before + 1 == *after) {
            path += &format!("M{} {y}h{}", run[0], run.len() - 1);
        }
    }
    path
}

/// The convex hull by Andrew's monotone chain, on whole pixels.
fn hull(pixels: Vec<Point>, cancel: &CancelFlag) -> Result<Vec<[i64; 2]>> {
    let round = |value: f64| value.clamp(-MAX_PIXEL, MAX_PIXEL).round() as i64;
    let mut points: Vec<[i64; 2]> = pixels.into_iter().map(|pixel| pixel.map(round)).collect();
    sort_unstable_by(&mut points, cancel, Ord::cmp)?;
    points.dedup();
    if points.len() < 3 {
        return Ok(points);
    }
    let mut corners = half_hull(points.iter());
    corners.extend(half_hull(points.iter().rev()));
    Ok(corners)
}

/// One side of the hull of sorted points, without its last corner, where the other side begins.
fn half_hull<'a>(points: impl Iterator<Item = &'a [i64; 2]>) -> Vec<[i64; 2]> {
    let mut chain = Vec::new();
    for &point in points {
        while let [.., before, last] = chain[..]
            && !turns_left(before, last, point)
        {
            chain.pop();
        }
        chain.push(point);
    }
    chain.pop();
    chain
}

fn turns_left([ax, ay]: [i64; 2], [bx, by]: [i64; 2], [cx, cy]: [i64; 2]) -> bool {
    (bx - ax) * (cy - ay) > (by - ay) * (cx - ax)
}
