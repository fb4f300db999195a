//! How far apart the boxes of two objects can be while the objects still count as a pair.
//!
//! Two Gaussians are compared out to the wider of their two cuts, but each has a box only around its
//! own cut. Where all cuts are alike, which is usual, the boxes of every pair touch. A file is read
//! here only if the catalogs cannot tell that.

use crate::error::Result;
use crate::index::ids::Numbers;
use crate::object::{Cuts, GaussianExtremes};
use crate::query::pairs::{ComponentReader, JoinInputs, LEFT, RIGHT};
use crate::query::{Cost, Reader};

pub(super) fn beyond_boxes(inputs: &JoinInputs, cost: &mut Cost) -> Result<f64> {
    let catalogs = &inputs.catalogs;
    let known_cuts = catalogs.map(|catalog| catalog.cuts());
    if known_cuts.contains(&Cuts::NoGaussian)
        || known_cuts[LEFT].and(known_cuts[RIGHT]) != Cuts::Unknown
    {
        return Ok(0.0);
    }
    let is_left_smaller = catalogs[LEFT].objects <= catalogs[RIGHT].objects;
    let sides = if is_left_smaller { [LEFT, RIGHT] } else { [RIGHT, LEFT] };
    inputs.run_serial(cost, |pages| {
        let Some(smaller) = extremes(inputs, pages, sides[0])? else { return Ok(0.0) };
        if smaller.cuts().and(known_cuts[sides[1]]) != Cuts::Unknown {
            return Ok(0.0);
        }
        Ok(extremes(inputs, pages, sides[1])?.map_or(0.0, |larger| smaller.reach_with(larger)))
    })
}

/// `None` if the file has no Gaussian.
fn extremes<'a>(
    inputs: &'a JoinInputs,
    pages: &mut Reader<'a>,
    side: usize,
) -> Result<Option<GaussianExtremes>> {
    let mut extremes = None;
    let mut components = ComponentReader::new(inputs);
    let mut numbers = Numbers::new(&inputs.catalogs[side]);
    while let Some(number) = numbers.next(pages.on(side))? {
        let summary = components.summary(pages, side, number)?;
        if let Some(lone) = &summary.lone {
            GaussianExtremes::include(&mut extremes, lone.get(inputs.space));
        } else if summary.is_continuous {
            for (component, _) in components.mixture(pages, side, number)?.object().components() {
                GaussianExtremes::include(&mut extremes, component);
            }
        }
    }
    Ok(extremes)
}
