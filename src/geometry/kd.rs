//! Splitting a set in two along its widest axis, as a kd-tree does.

/// The interval that holds nothing.
const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// The axis along which the items spread most, and their span on it.
pub(crate) fn widest_axis<T, C: Into<f64>>(
    items: &[T],
    axes: usize,
    coordinate: &impl Fn(&T, usize) -> C,
) -> (usize, [f64; 2]) {
    let mut best_axis = 0;
    let mut best_span = EMPTY;
    // Two axes at a time, since each comparison has to wait for the one before it.
    for first_axis in (0..axes).step_by(2) {
        let second_axis = (first_axis + 1).min(axes - 1);
        let mut first_span = EMPTY;
        let mut second_span = EMPTY;
        for item in items {
            first_span = around(first_span, [coordinate(item, first_axis).into(); 2]);
            second_span = around(second_span, [coordinate(item, second_axis).into(); 2]);
        }
        for (axis, span) in [(first_axis, first_span), (second_axis, second_span)] {
            if width(span) > width(best_span) {
                best_axis = axis;
                best_span = span;
            }
        }
    }
    (best_axis, best_span)
}

#[inline(always)]
fn width([low, high]: [f64; 2]) -> f64 {
    high - low
}

/// The least and the greatest value.
#[inline]
pub(crate) fn span(values: impl Iterator<Item = f64>) -> [f64; 2] {
    cover(values.map(|value| [value; 2]))
}

/// The smallest interval that holds all of these.
#[inline]
pub(crate) fn cover(sides: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    sides.fold(EMPTY, around)
}

/// Comparisons are faster here than `f64::min` and `max`, which have to care for NaN.
#[inline(always)]
fn around([low, high]: [f64; 2], [from, to]: [f64; 2]) -> [f64; 2] {
    [if from < low { from } else { low }, if to > high { to } else { high }]
}

/// Orders the items so that each run of `cell` of them lies close together.
pub(crate) fn order<T, C: Into<f64>>(
    items: &mut [T],
    cell: usize,
    axes: usize,
    coordinate: impl Fn(&T, usize) -> C + Copy,
) {
    if items.len() <= cell {
        return;
    }
    let (left, right) = halve(items, cell, axes, coordinate);
    order(left, cell, axes, coordinate);
    order(right, cell, axes, coordinate);
}

/// Splits more than `cell` items near the median of their widest axis. The length of the lower part
/// is a multiple of `cell`.
pub(crate) fn halve<T, C: Into<f64>>(
    items: &mut [T],
    cell: usize,
    axes: usize,
    coordinate: impl Fn(&T, usize) -> C,
) -> (&mut [T], &mut [T]) {
    let cut = items.len().div_ceil(cell) / 2 * cell;
    let (axis, _) = widest_axis(items, axes, &coordinate);
    let key = |item: &T| coordinate(item, axis).into();
    items.select_nth_unstable_by(cut, |a, b| key(a).total_cmp(&key(b)));
    items.split_at_mut(cut)
}
