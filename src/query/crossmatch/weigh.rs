//! The odds of one pair: how much the two densities overlap, against how crowded the second file is.

use super::CrossmatchPlan;
use crate::error::{Error, Result};
use crate::index::{Number, ids};
use crate::object::{ComponentPair, NamedComponent, Overlap};
use crate::query::pairs::{ComponentReader, JoinInputs, LEFT, Mixture, RIGHT};
use crate::query::{Cost, Reader};

/// Any number of odds up to this can be added without overflow.
const MAX_ODDS: f64 = 1e290;

#[derive(Clone, Copy)]
pub(super) struct Evidence {
    /// That the two are the same thing, against the left one having no counterpart.
    pub odds: f64,
    pub distance: f64,
}

pub(super) struct Weigher<'q, 'a> {
    inputs: &'a JoinInputs,
    plan: &'q CrossmatchPlan,
    components: ComponentReader<'a>,
}

impl<'q, 'a> Weigher<'q, 'a> {
    pub fn new(inputs: &'a JoinInputs, plan: &'q CrossmatchPlan) -> Self {
        Weigher { inputs, plan, components: ComponentReader::new(inputs) }
    }

    /// `None` if the two cannot be the same thing.
    pub fn weigh(
        &mut self,
        pages: &mut Reader<'a>,
        numbers: [Number; 2],
    ) -> Result<Option<Evidence>> {
        let space = self.inputs.space;
        let cancel = self.inputs.cancel();
        let left = self.components.summary(pages, LEFT, numbers[LEFT])?;
        let right = self.components.summary(pages, RIGHT, numbers[RIGHT])?;
        let both_exist = left.mass * right.mass;
        if both_exist == 0.0 {
            return Ok(None);
        }
        let overlap;
        let mut distance = 0.0;
        if let (Some(left), Some(right)) = (&left.lone, &right.lone)
            && ComponentPair::is_integrable(space)
        {
            pages.meter.cost.distance_computations += 1;
            let pair = ComponentPair::new(space, left.get(space), right.get(space));
            overlap = both_exist * pair.overlap(cancel)?;
            distance = pair.centre_distance();
        } else {
            let left = self.components.mixture(pages, LEFT, numbers[LEFT])?;
            let right = self.components.mixture(pages, RIGHT, numbers[RIGHT])?;
            overlap = self.overlap_of_mixtures(&left, &right, &mut pages.meter.cost)?;
            if overlap > 0.0 {
                distance = left.centre_distance(&right);
            }
        }
        if overlap == f64::INFINITY {
            return Err(Error::ExactPositions { ids: Some(self.ids(pages, numbers)?) });
        }
        if overlap == 0.0 {
            return Ok(None);
        }
        Ok(Some(Evidence { odds: (overlap * self.plan.odds_per_overlap).min(MAX_ODDS), distance }))
    }

    fn overlap_of_mixtures(&self, left: &Mixture, right: &Mixture, cost: &mut Cost) -> Result<f64> {
        let space = self.inputs.space;
        let cancel = self.inputs.cancel();
        let mut sum = 0.0;
        left.for_each_near(right, &self.plan.proximity, cancel, |near| {
            cost.distance_computations += 1;
            if ComponentPair::is_integrable(space) {
                sum += near.weight
                    * ComponentPair::new(space, near.left, near.right).overlap(cancel)?;
                return Ok(());
            }
            let left = NamedComponent { id: left.object().id(), component: near.left };
            let right = NamedComponent { id: right.object().id(), component: near.right };
            let overlap =
                Overlap::in_flat_space(left, right, self.inputs.settings.samples, cancel)?;
            cost.sampled += u64::from(overlap.is_sampled);
            sum += near.weight * overlap.value;
            Ok(())
        })?;
        Ok(sum)
    }

    #[cold]
    fn ids(&self, pages: &mut Reader<'a>, numbers: [Number; 2]) -> Result<[String; 2]> {
        let mut id_of = |side: usize| -> Result<String> {
            let list = ids::fetch(pages.on(side), &self.inputs.catalogs[side], &[numbers[side]])?;
            Ok(list.get(0).to_owned())
        };
        Ok([id_of(LEFT)?, id_of(RIGHT)?])
    }
}
