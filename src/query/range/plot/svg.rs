//! Writes the picture: each object as its convex hull, the region's outline, and a legend.

use super::Verdict;
use super::view::PIXELS;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::Point;
use crate::query::Cost;
use crate::query::sort::sort_unstable_by;

const LEGEND_PIXELS: usize = 250;
/// For each [`Verdict`]: its name, and a colour that the colour-blind can tell from the others.
const STYLES: [(&str, &str); 4] = [
    ("pruned", "#9aa0a6"),
    ("validated", "#0072b2"),
    ("verified, outside", "#d55e00"),
    ("verified, inside", "#009e73"),
];

#[derive(Default)]
pub(super) struct Picture {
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
        // A round end of no length is how a lone point shows.
        let style = if corners.len() == 1 { r#" stroke-width="5""# } else { "" };
        let (corners, id) = (corners.join(" "), escaped(id));
        self.layers[verdict as usize] +=
            &format!("<path d=\"M{corners}z\"{style}><title>{id}</title></path>\n");
        self.drawn += 1;
        Ok(())
    }

    pub fn finish(
        self,
        inside: impl Fn(Point) -> bool,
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
        for ((name, colour), layer) in STYLES.iter().zip(&self.layers) {
            svg += &format!(
                "<g aria-label=\"{name}\" fill=\"{colour}\" fill-opacity=\".2\" stroke=\"{colour}\">\n{layer}</g>\n"
            );
        }
        svg += &format!("<path d=\"{}\" stroke=\"black\" stroke-width=\"2\"/>\n", outline(inside));
        svg += &format!(
            "<rect x=\"{PIXELS}\" width=\"{LEGEND_PIXELS}\" height=\"{PIXELS}\" fill=\"#f5f6f7\"/>\n"
        );
        svg + &self.legend(cost, objects, in_view) + "</svg>\n"
    }

    fn legend(&self, cost: &Cost, objects: u64, in_view: usize) -> String {
        let accepted = cost.candidates - cost.false_positives;
        let pruned = objects.saturating_sub(cost.results + cost.false_positives);
        let counts = [pruned, cost.results - accepted, cost.false_positives, accepted];
        let verdicts = STYLES
            .iter()
            .zip(counts)
            .map(|(&(name, colour), count)| (name, colour, count.to_string()));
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
        let rows = verdicts.chain(costs.map(|(name, value)| (name, "none", value)));
        let (left, right) = (PIXELS + 20, PIXELS + LEGEND_PIXELS - 16);
        let row = |((name, colour, value), y): ((&str, &str, String), usize)| {
            format!(
                "<circle cx=\"{left}\" cy=\"{}\" r=\"6\" fill=\"{colour}\"/><text x=\"{}\" y=\"{y}\">{name}</text>\
                 <text x=\"{right}\" y=\"{y}\" text-anchor=\"end\">{value}</text>\n",
                y - 5,
                left + 14
            )
        };
        rows.zip((36..).step_by(24)).map(row).collect()
    }
}

/// The region's edge pixels as runs, which serves every shape and metric alike.
fn outline(inside: impl Fn(Point) -> bool) -> String {
    let row = |y: usize| (0..PIXELS).map(|x| inside([x as f64, y as f64])).collect();
    let rows: Vec<Vec<bool>> = (0..PIXELS).map(row).collect();
    let mut path = String::new();
    for y in 1..PIXELS - 1 {
        let on_edge = |&x: &usize| {
            rows[y][x] && !(rows[y][x - 1] && rows[y][x + 1] && rows[y - 1][x] && rows[y + 1][x])
        };
        let edge: Vec<usize> = (1..PIXELS - 1).filter(on_edge).collect();
        for run in edge.chunk_by(|before, after| before + 1 == *after) {
            path += &format!("M{} {y}h{}", run[0], run.len() - 1);
        }
    }
    path
}

/// Andrew's monotone chain, on whole pixels.
fn hull(pixels: Vec<Point>, cancel: &CancelFlag) -> Result<Vec<[i64; 2]>> {
    let whole = |pixel: Point| pixel.map(|value| value.clamp(-1e6, 1e6).round() as i64);
    let mut points: Vec<[i64; 2]> = pixels.into_iter().map(whole).collect();
    sort_unstable_by(&mut points, cancel, Ord::cmp)?;
    points.dedup();
    if points.len() < 3 {
        return Ok(points);
    }
    let half = |points: &mut dyn Iterator<Item = &[i64; 2]>| {
        let mut chain: Vec<[i64; 2]> = Vec::new();
        for &c in points {
            while let [.., a, b] = chain[..]
                && (b[0] - a[0]) * (c[1] - a[1]) <= (b[1] - a[1]) * (c[0] - a[0])
            {
                chain.pop();
            }
            chain.push(c);
        }
        chain.pop();
        chain
    };
    Ok([half(&mut points.iter()), half(&mut points.iter().rev())].concat())
}

/// XML cannot hold control characters, even escaped.
fn escaped(text: &str) -> String {
    let is_barred = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(is_barred, "\u{fffd}")
}
