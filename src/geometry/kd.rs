//! Splitting a set in two along its widest axis, as a kd-tree does.

/// The axis along which the items spread most.
pub(crate) fn widest_axis<T, C: Into<f64>>(
    items: &[T],
    axes: usize,
    coordinate: &impl Fn(&T, usize) -> C,
) -> usize {
    let mut widest = (0, 0.0);
    for axis in 0..axes {
        let [low, high] = span(items.iter().map(|item| coordinate(item, axis).into()));
        if high - low > widest.1 {
            widest = (axis, high - low);
        }
    }
    widest.0
}

/// The least and the greatest value.
#[inline]
pub(crate) fn span(values: impl Iterator<Item = f64>) -> [f64; 2] {
    cover(values.map(|value| [value; 2]))
}

/// The side around some sides.
#[inline]
pub(crate) fn cover(sides: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    sides.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], [from, to]| {
        [if from < low { from } else { low }, if to > high { to } else { high }]
    })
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
    let at = items.len().div_ceil(cell) / 2 * cell;
    let axis = widest_axis(items, axes, &coordinate);
    let key = |item: &T| coordinate(item, axis).into();
    items.select_nth_unstable_by(at, |a, b| key(a).total_cmp(&key(b)));
    let (left, right) = items.split_at_mut(at);
    order(left, cell, axes, coordinate);
    order(right, cell, axes, coordinate);
}
