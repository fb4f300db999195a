//! How far apart the boxes of two objects can be while the objects still count as a pair.
//!
//! Two Gaussians are compared out to the wider of their two cuts, but each has a box only around its
//! own cut. Where all cuts are alike, which is usual, the boxes of every pair touch. A file is read
//! here only if the catalogs cannot tell that.

use crate::error::Result;
use crate::index::ids::Numbers;
use crate::object::{Component, Cuts};
use crate::query::pairs::{ComponentReader, JoinInputs, LEFT, RIGHT};
use crate::query::{Cost, Reader};

/// The extremes among a file's Gaussians.
struct GaussianExtremes {
    cuts: Cuts,
    min_truncate: f64,
    max_truncate: f64,
    max_sigma: f64,
}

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
        let smaller = GaussianExtremes::of_file(inputs, pages, sides[0])?;
        if smaller.cuts == Cuts::NoGaussian
            || smaller.cuts.and(known_cuts[sides[1]]) != Cuts::Unknown
        {
            return Ok(0.0);
        }
        let larger = GaussianExtremes::of_file(inputs, pages, sides[1])?;
        Ok(smaller.growth_to(larger.max_truncate) + larger.growth_to(smaller.max_truncate))
    })
}

impl GaussianExtremes {
    fn of_file<'a>(inputs: &'a JoinInputs, pages: &mut Reader<'a>, side: usize) -> Result<Self> {
        let mut extremes = GaussianExtremes {
            cuts: Cuts::NoGaussian,
            min_truncate: f64::MAX,
            max_truncate: 0.0,
            max_sigma: 0.0,
        };
        let mut components = ComponentReader::new(inputs);
        let mut numbers = Numbers::new(&inputs.catalogs[side]);
        while let Some(number) = numbers.next(pages.on(side))? {
            let summary = components.summary(pages, side, number)?;
            if let Some(lone) = &summary.lone {
                extremes.include(lone.get(inputs.space));
            } else if summary.is_continuous {
                for (component, _) in components.mixture(pages, side, number)?.object().components()
                {
                    extremes.include(component);
                }
            }
        }
        Ok(extremes)
    }

    fn include(&mut self, component: Component<'_>) {
        if let Component::Gaussian { spread, truncate, .. } = component {
            self.cuts = self.cuts.and(Cuts::AllAt(truncate));
            self.min_truncate = self.min_truncate.min(truncate);
            self.max_truncate = self.max_truncate.max(truncate);
            self.max_sigma = self.max_sigma.max(spread.sigma_bound());
        }
    }

    /// The most by which any of the Gaussians would reach further if it were cut there.
    fn growth_to(&self, truncate: f64) -> f64 {
        (truncate - self.min_truncate).max(0.0) * self.max_sigma
    }
}
