//! Adaptive Gauss-Kronrod quadrature.
//!
//! A panel is integrated by the 15-point Kronrod rule. Seven of its nodes also make a Gauss rule,
//! and the difference between the two estimates the error. The worst panel is halved until the
//! errors are small enough.

use smallvec::{SmallVec, smallvec};

/// A node of the rules on [-1, 1]. Each but the middle one has a mirror image.
struct QuadratureNode {
    x: f64,
    kronrod_weight: f64,
    /// Zero for the nodes that the Gauss rule does not have.
    gauss_weight: f64,
}

const fn node(x: f64, kronrod_weight: f64, gauss_weight: f64) -> QuadratureNode {
    QuadratureNode { x, kronrod_weight, gauss_weight }
}

const POSITIVE_NODES: [QuadratureNode; 7] = [
    node(0.991_455_371_120_812_6, 0.022_935_322_010_529_22, 0.0),
    node(0.949_107_912_342_758_5, 0.063_092_092_629_978_55, 0.129_484_966_168_869_7),
    node(0.864_864_423_359_769_1, 0.104_790_010_322_250_18, 0.0),
    node(0.741_531_185_599_394_4, 0.140_653_259_715_525_92, 0.279_705_391_489_276_7),
    node(0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0),
    node(0.405_845_151_377_397_2, 0.190_350_578_064_785_4, 0.381_830_050_505_118_9),
    node(0.207_784_955_007_898_47, 0.204_432_940_075_298_9, 0.0),
];
const MIDDLE_NODE: QuadratureNode = node(0.0, 0.209_482_141_084_727_83, 0.417_959_183_673_469_4);
/// Ends the work on an integrand that rounding has made noisy.
const MAX_PANELS: usize = 400;

/// The 7-point Gauss rule alone, for an integrand that is known to be smooth.
pub(in crate::object) fn gauss([from, to]: [f64; 2], integrand: impl Fn(f64) -> f64) -> f64 {
    let middle = from.midpoint(to);
    let half_width = (to - from) / 2.0;
    let mut sum = 0.0;
    for node in POSITIVE_NODES.iter().skip(1).step_by(2) {
        let offset = half_width * node.x;
        sum += node.gauss_weight * (integrand(middle - offset) + integrand(middle + offset));
    }
    half_width * (MIDDLE_NODE.gauss_weight * integrand(middle) + sum)
}

/// The integral from `from` to `to`, with an error estimate below `tolerance`.
///
/// The integrand may behave like a square root at the ends. Anything sharp inside has to be an end
/// of its own interval.
pub(in crate::object) fn integrate(
    [from, to]: [f64; 2],
    tolerance: f64,
    mut integrand: impl FnMut(f64) -> f64,
) -> f64 {
    // The substitution x = 3t² - 2t³, for t from 0 to 1, crowds the nodes at both ends. Its
    // derivative 6t(1 - t) vanishes there, which makes a square root smooth.
    let mut substituted = |t: f64| {
        let x = from + (to - from) * t * t * (3.0 - 2.0 * t);
        integrand(x) * 6.0 * t * (1.0 - t) * (to - from)
    };
    let mut panels: SmallVec<[Panel; 8]> = smallvec![Panel::new(0.0, 1.0, &mut substituted)];
    while panels.len() < MAX_PANELS && total_error(&panels) > tolerance {
        let worst = (0..panels.len()).max_by(|&a, &b| panels[a].error.total_cmp(&panels[b].error));
        let Panel { low, high, .. } = panels.swap_remove(worst.unwrap_or(0));
        let middle = low.midpoint(high);
        panels.push(Panel::new(low, middle, &mut substituted));
        panels.push(Panel::new(middle, high, &mut substituted));
    }
    panels.iter().map(|panel| panel.value).sum()
}

/// An interval with its integral, and an estimate of that value's error.
struct Panel {
    low: f64,
    high: f64,
    value: f64,
    error: f64,
}

impl Panel {
    fn new(low: f64, high: f64, integrand: &mut impl FnMut(f64) -> f64) -> Panel {
        let middle = low.midpoint(high);
        let half_width = (high - low) / 2.0;
        let at_middle = integrand(middle);
        let mut kronrod = MIDDLE_NODE.kronrod_weight * at_middle;
        let mut gauss = MIDDLE_NODE.gauss_weight * at_middle;
        for node in &POSITIVE_NODES {
            let offset = half_width * node.x;
            let pair = integrand(middle - offset) + integrand(middle + offset);
            kronrod += node.kronrod_weight * pair;
            gauss += node.gauss_weight * pair;
        }
        Panel {
            low,
            high,
            value: kronrod * half_width,
            error: (kronrod - gauss).abs() * half_width,
        }
    }
}

#[inline]
fn total_error(panels: &[Panel]) -> f64 {
    panels.iter().map(|panel| panel.error).sum()
}

/// The intervals into which some breakpoints cut a range. Those outside it are ignored.
pub(in crate::object) fn intervals(
    [from, to]: [f64; 2],
    breakpoints: impl IntoIterator<Item = f64>,
) -> Vec<[f64; 2]> {
    let inside = breakpoints.into_iter().filter(|&point| from < point && point < to);
    let mut ends: Vec<f64> = inside.chain([from, to]).collect();
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    ends.array_windows().copied().collect()
}
