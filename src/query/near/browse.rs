//! Distance browsing as a public iterator.

use super::{NearInstances, Origin};
use crate::error::Result;
use crate::index::Catalog;
use crate::index::records::Records;
use crate::query::budget::MemoryBudget;
use crate::query::{Cost, Reader};
use crate::storage::{Access, Phase, View};

/// An instance that [`Browse`] has come to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// Its object's id.
    pub id: String,
    /// Its place among the object's components or samples, counted from 1.
    pub instance: u32,
    /// How far away it is.
    pub distance: f64,
    /// The chance that its object is there.
    pub probability: f64,
}

/// The iterator of [`Database::browse`](crate::Database::browse). It ends after the first error.
pub struct Browse {
    view: [View; 1],
    /// `None` after the last instance or an error.
    instances: Option<NearInstances>,
    cost: Cost,
}

impl Browse {
    pub(crate) fn new(view: View, origin: &Origin) -> Result<Browse> {
        let catalog = Catalog::of(&view.snapshot);
        catalog.expect_no_masks()?;
        let view = [view];
        let mut pages = Reader::new(&view);
        let start = |pages: &mut Reader<'_>| {
            NearInstances::new(pages, &catalog, origin, MemoryBudget::UNLIMITED)
        };
        let instances = pages.attempt(start)?;
        let cost = Cost { method: "browse", ..pages.meter.finish(0) };
        drop(pages);
        Ok(Browse { view, instances: Some(instances), cost })
    }

    /// The work done so far.
    pub fn cost(&self) -> &Cost {
        &self.cost
    }
}

impl Iterator for Browse {
    type Item = Result<Neighbour>;

    fn next(&mut self) -> Option<Result<Neighbour>> {
        let mut instances = self.instances.take()?;
        let mut pages = Reader::new(&self.view);
        let mut records = Records::new(&Catalog::of(&self.view[0].snapshot));
        pages.access = Access::Random;
        pages.meter.enter(Phase::Verify);
        let next = pages.attempt(|pages| instances.next(pages, &mut records));
        self.cost.absorb(pages.meter.finish(0), 1);
        let instance = match next {
            Ok(Some(instance)) => instance,
            Ok(None) => return None,
            Err(error) => return Some(Err(error)),
        };
        let id = instances.opened[instance.object].id.clone();
        self.instances = Some(instances);
        self.cost.results += 1;
        Some(Ok(Neighbour {
            id,
            instance: instance.index + 1,
            distance: instance.distance,
            probability: instance.weight,
        }))
    }
}
