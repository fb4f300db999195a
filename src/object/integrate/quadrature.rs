//! Adaptive Gauss-Kronrod quadrature.

/// The positive nodes of the 15-point Kronrod rule on [-1, 1], each with its weight and its weight
/// in the 7-point Gauss rule.
const NODES: [[f64; 3]; 7] = [
    [0.991_455_371_120_812_6, 0.022_935_322_010_529_22, 0.0],
    [0.949_107_912_342_758_5, 0.063_092_092_629_978_55, 0.129_484_966_168_869_7],
    [0.864_864_423_359_769_1, 0.104_790_010_322_250_18, 0.0],
    [0.741_531_185_599_394_4, 0.140_653_259_715_525_92, 0.279_705_391_489_276_7],
    [0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0],
    [0.405_845_151_377_397_2, 0.190_350_578_064_785_4, 0.381_830_050_505_118_9],
    [0.207_784_955_007_898_47, 0.204_432_940_075_298_9, 0.0],
];
const MIDDLE: [f64; 2] = [0.209_482_141_084_727_83, 0.417_959_183_673_469_4];
/// Ends the work on an integrand that rounding has made noisy.
const MAX_SPLITS: usize = 400;

/// The 7-point Gauss rule alone, for an integrand that is known to be smooth.
pub(super) fn gauss([from, to]: [f64; 2], f: impl Fn(f64) -> f64) -> f64 {
    let (middle, half) = (from.midpoint(to), (to - from) / 2.0);
    let pairs = NODES
        .iter()
        .skip(1)
        .step_by(2)
        .map(|[x, _, weight]| weight * (f(middle - half * x) + f(middle + half * x)));
    half * (MIDDLE[1] * f(middle) + pairs.sum::<f64>())
}

/// The integral from `from` to `to`, with an error estimate below `tolerance`.
///
/// `f` may behave like a square root at the ends, since the variable is changed to crowd the nodes
/// there. Anything sharp inside has to be an end of its own interval.
pub(super) fn integrate(
    [from, to]: [f64; 2],
    tolerance: f64,
    mut f: impl FnMut(f64) -> f64,
) -> f64 {
    let mut smoothed = |t: f64| {
        f(from + (to - from) * t * t * (3.0 - 2.0 * t)) * 6.0 * t * (1.0 - t) * (to - from)
    };
    let mut rule = |low: f64, high: f64| {
        let (middle, half) = (low.midpoint(high), (high - low) / 2.0);
        let centre = smoothed(middle);
        let [mut kronrod, mut gauss] = MIDDLE.map(|weight| weight * centre);
        for [x, kronrod_weight, gauss_weight] in NODES {
            let pair = smoothed(middle - half * x) + smoothed(middle + half * x);
            (kronrod, gauss) = (kronrod + kronrod_weight * pair, gauss + gauss_weight * pair);
        }
        Panel { low, high, value: kronrod * half, error: (kronrod - gauss).abs() * half }
    };
    let mut panels: smallvec::SmallVec<[Panel; 8]> = smallvec::smallvec![rule(0.0, 1.0)];
    while panels.len() < MAX_SPLITS
        && panels.iter().map(|panel| panel.error).sum::<f64>() > tolerance
    {
        let worst = (0..panels.len()).max_by(|&a, &b| panels[a].error.total_cmp(&panels[b].error));
        let Panel { low, high, .. } = panels.swap_remove(worst.unwrap_or(0));
        panels.extend([rule(low, low.midpoint(high)), rule(low.midpoint(high), high)]);
    }
    panels.iter().map(|panel| panel.value).sum()
}

struct Panel {
    low: f64,
    high: f64,
    value: f64,
    error: f64,
}

/// The intervals into which some breakpoints cut a range. Those outside it are ignored.
pub(super) fn intervals(
    [from, to]: [f64; 2],
    breakpoints: impl IntoIterator<Item = f64>,
) -> Vec<[f64; 2]> {
    let mut ends: Vec<f64> =
        breakpoints.into_iter().filter(|&at| from < at && at < to).chain([from, to]).collect();
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    ends.windows(2).map(|pair| [pair[0], pair[1]]).collect()
}
