//! Verifies a pair in which an object is continuous, by integrating each pair of components.

use super::distance_bound::min_mean_distance;
use super::plan::JoinPlan;
use super::request::Wanted;
use crate::error::Result;
use crate::index::Number;
use crate::object::{Component, ComponentPair, part_of};
use crate::query::Reader;
use crate::query::pairs::{
    ComponentReader, JoinInputs, LEFT, LoneComponent, Mixture, NearComponents, RIGHT,
};

pub(super) struct Integrator<'a> {
    inputs: &'a JoinInputs,
    components: ComponentReader<'a>,
    /// Records that were rounded to a grid repeat the same pair of components many times in a row.
    last: Option<KnownIntegral>,
    /// How many pairs of components have been integrated.
    pub integrals: u64,
}

struct KnownIntegral {
    components: [LoneComponent; 2],
    value: f64,
}

/// What became of a pair.
pub(super) enum Integration {
    /// Its value or, if bounds settled it, a lower bound. It has yet to meet the query's condition.
    Value(f64),
    /// One of the two cannot exist.
    Impossible,
    /// Both objects are made of points, for which there is a faster way.
    OnlyPoints,
}

impl<'a> Integrator<'a> {
    pub fn new(inputs: &'a JoinInputs) -> Self {
        Integrator { inputs, components: ComponentReader::new(inputs), last: None, integrals: 0 }
    }

    pub fn has_continuous(&mut self, pages: &mut Reader<'a>, numbers: [Number; 2]) -> Result<bool> {
        Ok(self.components.summary(pages, LEFT, numbers[LEFT])?.is_continuous
            || self.components.summary(pages, RIGHT, numbers[RIGHT])?.is_continuous)
    }

    /// The chance that both objects exist.
    pub fn both_exist(&mut self, pages: &mut Reader<'a>, numbers: [Number; 2]) -> Result<f64> {
        let left = self.components.summary(pages, LEFT, numbers[LEFT])?;
        let right = self.components.summary(pages, RIGHT, numbers[RIGHT])?;
        Ok(left.mass * right.mass)
    }

    pub fn integrate(
        &mut self,
        plan: &JoinPlan,
        pages: &mut Reader<'a>,
        numbers: [Number; 2],
    ) -> Result<Integration> {
        let left = self.components.summary(pages, LEFT, numbers[LEFT])?;
        let right = self.components.summary(pages, RIGHT, numbers[RIGHT])?;
        if !left.is_continuous && !right.is_continuous {
            return Ok(Integration::OnlyPoints);
        }
        let both_exist = left.mass * right.mass;
        if both_exist == 0.0 {
            return Ok(Integration::Impossible);
        }
        let distances = &mut pages.meter.cost.distance_computations;
        if let (Some(left), Some(right)) = (left.lone, right.lone) {
            *distances += 1;
            return self.lone_pair(plan, [left, right], both_exist).map(Integration::Value);
        }
        let left = self.components.mixture(pages, LEFT, numbers[LEFT])?;
        let right = self.components.mixture(pages, RIGHT, numbers[RIGHT])?;
        let distances = &mut pages.meter.cost.distance_computations;
        if plan.wanted == Wanted::ExpectedDistances {
            return self.expected_distance(plan, &left, &right, distances).map(Integration::Value);
        }
        let near_weight = self.near_weight(plan, &left, &right, distances)?;
        Ok(Integration::Value(part_of(near_weight, both_exist)))
    }

    #[inline]
    fn lone_pair(
        &mut self,
        plan: &JoinPlan,
        components: [LoneComponent; 2],
        both_exist: f64,
    ) -> Result<f64> {
        let wants_distance = plan.wanted == Wanted::ExpectedDistances;
        let factor = if wants_distance { 1.0 } else { both_exist };
        if let Some(last) = &self.last
            && last.components == components
        {
            return Ok(factor * last.value);
        }
        let space = self.inputs.space;
        let [left, right] = &components;
        let pair = ComponentPair::new(space, left.get(space), right.get(space));
        let value = if wants_distance {
            let low = min_mean_distance(space, left.get(space), right.get(space));
            if plan.accept(low).is_none() {
                return Ok(low);
            }
            pair.mean_distance(self.inputs.cancel())?
        } else {
            let [low, high] = pair.bounds_within(plan.within).map(|bound| factor * bound);
            if low == high || plan.is_settled_by([low, high]) {
                return Ok(low);
            }
            pair.chance_within(plan.within, self.inputs.cancel())?
        };
        self.integrals += 1;
        self.last = Some(KnownIntegral { components, value });
        Ok(factor * value)
    }

    /// The pair's probability, or a lower bound of it once the bounds are enough.
    fn near_weight(
        &mut self,
        plan: &JoinPlan,
        left: &Mixture,
        right: &Mixture,
        distances: &mut u64,
    ) -> Result<f64> {
        let space = self.inputs.space;
        let cancel = self.inputs.cancel();
        let bounds_of = |near: &NearComponents<'_>| {
            if near.is_wholly_near {
                return [1.0; 2];
            }
            ComponentPair::new(space, near.left, near.right).bounds_within(plan.within)
        };
        let mut low = 0.0;
        let mut high = 0.0;
        left.for_each_near(right, &plan.proximity, cancel, |near| {
            let [pair_low, pair_high] = bounds_of(&near);
            low += near.weight * pair_low;
            high += near.weight * pair_high;
            *distances += 1;
            Ok(())
        })?;
        if low == high || plan.is_settled_by([low, high]) {
            return Ok(low);
        }
        let mut near_weight = 0.0;
        left.for_each_near(right, &plan.proximity, cancel, |near| {
            let [mut chance, pair_high] = bounds_of(&near);
            if chance < pair_high {
                self.integrals += 1;
                let pair = ComponentPair::new(space, near.left, near.right);
                chance = pair.chance_within(plan.within, cancel)?;
            }
            near_weight += near.weight * chance;
            Ok(())
        })?;
        Ok(near_weight)
    }

    /// The expected distance, or a lower bound of it that is already too far.
    fn expected_distance(
        &mut self,
        plan: &JoinPlan,
        left: &Mixture,
        right: &Mixture,
        distances: &mut u64,
    ) -> Result<f64> {
        let space = self.inputs.space;
        let cancel = self.inputs.cancel();
        let low = mean_over_components(left, right, |a, b| {
            cancel.check()?;
            *distances += 1;
            Ok(min_mean_distance(space, a, b))
        })?;
        if plan.accept(low).is_none() {
            return Ok(low);
        }
        mean_over_components(left, right, |a, b| {
            cancel.check()?;
            self.integrals += 1;
            ComponentPair::new(space, a, b).mean_distance(cancel)
        })
    }
}

/// The expectation of a value of two components, given that both objects exist.
fn mean_over_components(
    left: &Mixture,
    right: &Mixture,
    mut value: impl FnMut(Component<'_>, Component<'_>) -> Result<f64>,
) -> Result<f64> {
    let left_mass = left.object().existence();
    let right_mass = right.object().existence();
    let mut mean = 0.0;
    for (left_component, left_weight) in left.object().components() {
        for (right_component, right_weight) in right.object().components() {
            let share = (left_weight / left_mass) * (right_weight / right_mass);
            mean += share * value(left_component, right_component)?;
        }
    }
    Ok(mean)
}
