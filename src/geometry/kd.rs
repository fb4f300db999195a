//! Splitting a set in two along its widest axis, as a kd-tree does.

const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// The axis along which the items spread most, and their span on it.
pub(crate) fn widest_axis<T, C: Into<f64>>(
    items: &[T],
    axes: usize,
    coordinate: &impl Fn(&T, usize) -> C,
) -> (usize, [f64; 2]) {
    let mut widest = (0, EMPTY);
    // Two axes at a time, since each comparison has to wait for the one before it.
    for first in (0..axes).step_by(2) {
        let pair = [first, (first + 1).min(axes - 1)];
        let spans = items.iter().fold([EMPTY; 2], |[one, other], item| {
            let value = |axis| [coordinate(item, axis).into(); 2];
            [around(one, value(pair[0])), around(other, value(pair[1]))]
        });
        for (axis, [low, high]) in pair.into_iter().zip(spans) {
            if high - low > widest.1[1] - widest.1[0] {
                widest = (axis, [low, high]);
            }
        }
    }
    widest
}

/// The least and the greatest value.
#[inline]
pub(crate) fn span(values: impl Iterator<Item = f64>) -> [f64; 2] {
    cover(values.map(|value| [value; 2]))
}

/// The side around some sides.
#[inline]
pub(crate) fn cover(sides: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    sides.fold(EMPTY, around)
}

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

/// Parts more than `cell` items along their widest axis. The lower part is a whole number of cells.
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
