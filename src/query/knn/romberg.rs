//! The integral of G dF over a segment, from the values of F and G alone.

use crate::error::Result;

/// Halvings of a segment, after which whatever is left is a jump.
const MAX_DEPTH: u32 = 30;
/// Points of a segment are numbered from 0 to this, so that the smallest piece still has quarters.
pub(super) const SEGMENT_END: u64 = 4 << MAX_DEPTH;
/// An estimate is accepted if the last halving changed it by at most so many tolerances. Its own
/// error is about a fifteenth of that change.
const MAX_CHANGE: f64 = 4.0;
/// The halving before must have changed it by at most so many. At a kink two estimates can agree by
/// accident, but hardly at two halvings in a row.
const MAX_EARLIER_CHANGE: f64 = 128.0;

/// The two factors of the integrand at one distance.
#[derive(Clone, Copy)]
pub(super) struct Factors {
    /// F, the chance that the members lie within the distance.
    pub members_within: f64,
    /// G, the chance that the other objects lie beyond it.
    pub others_beyond: f64,
}

impl Factors {
    pub fn product(self) -> f64 {
        self.members_within * self.others_beyond
    }
}

/// Romberg's extrapolation of trapezoids, which halves each piece until its estimate settles.
/// `factors_at` takes a point from 0 to [`SEGMENT_END`].
pub(super) fn integrate(
    tolerance: f64,
    mut factors_at: impl FnMut(u64) -> Result<Factors>,
) -> Result<f64> {
    let values = [factors_at(0)?, factors_at(SEGMENT_END / 2)?, factors_at(SEGMENT_END)?];
    integrate_piece([0, SEGMENT_END], values, tolerance, f64::INFINITY, &mut factors_at)
}

fn integrate_piece(
    [from, to]: [u64; 2],
    [start, middle, end]: [Factors; 3],
    tolerance: f64,
    earlier_change: f64,
    factors_at: &mut impl FnMut(u64) -> Result<Factors>,
) -> Result<f64> {
    let quarter = (to - from) / 4;
    let by_halves = trapezoid(start, middle) + trapezoid(middle, end);
    if error_bound(start, middle) + error_bound(middle, end) <= tolerance || quarter <= 1 {
        return Ok(by_halves);
    }
    let early = factors_at(from + quarter)?;
    let late = factors_at(from + 3 * quarter)?;
    let quarters = [[start, early], [early, middle], [middle, late], [late, end]];
    let by_quarters: f64 = quarters.iter().map(|&[left, right]| trapezoid(left, right)).sum();

    // The first extrapolation gives Simpson's rule, and the second Boole's.
    let coarse = (4.0 * by_halves - trapezoid(start, end)) / 3.0;
    let fine = (4.0 * by_quarters - by_halves) / 3.0;
    let change = (fine - coarse).abs();
    // If all the rise lies in one quarter, the estimates agree by accident.
    let is_resolved = quarters
        .iter()
        .all(|&[left, right]| error_bound(left, right) <= error_bound(start, end) / 2.0);
    if is_resolved
        && change <= MAX_CHANGE * tolerance
        && earlier_change <= MAX_EARLIER_CHANGE * tolerance
    {
        return Ok(fine + (fine - coarse) / 15.0);
    }
    let half = from + 2 * quarter;
    let first =
        integrate_piece([from, half], [start, early, middle], tolerance, change, factors_at)?;
    let second = integrate_piece([half, to], [middle, late, end], tolerance, change, factors_at)?;
    Ok(first + second)
}

#[inline]
fn trapezoid(left: Factors, right: Factors) -> f64 {
    (right.members_within - left.members_within) * (left.others_beyond + right.others_beyond) / 2.0
}

/// F rises and G falls, so a trapezoid is off by at most half of this.
#[inline]
fn error_bound(left: Factors, right: Factors) -> f64 {
    let rise = right.members_within - left.members_within;
    let fall = left.others_beyond - right.others_beyond;
    (rise * fall).abs()
}
