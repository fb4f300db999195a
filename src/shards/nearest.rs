//! `knn` and `rank`, whose answers do not merge, since each probability depends on all rivals.
//!
//! So their input is merged. The nearest objects of all shards are gathered into a temporary file,
//! and the query runs on that, knowing that the rest lie beyond a horizon. If its search gets as far
//! as that, more are gathered. If not, it has met just what it would have met in one file of all.

use super::{Folder, Part, ShardCost};
use crate::api::{Builder, Database, Query};
use crate::cancel::CancelFlag;
use crate::columns::StoredColumn;
use crate::error::{Error, Result};
use crate::index::Catalog;
use crate::index::columns::RowReader;
use crate::index::records::Records;
use crate::object::Object;
use crate::query::near::{Beyond, NearObjects, Origin};
use crate::query::{Cost, MemoryBudget, Projection};
use crate::storage::Phase;

/// The first round gathers so many objects more than twice k.
const EXTRA_OBJECTS: usize = 64;
/// Each later one ends with so many times as many.
const GROWTH: usize = 4;

/// What the search needs of either query.
struct Search {
    origin: Origin,
    k: usize,
    memory: usize,
    select: Vec<String>,
}

/// `total_mass` is that of the objects that pass a condition, where the query needs it.
pub(super) fn run(
    folder: &Folder,
    query: &Query,
    total_mass: Option<f64>,
    cancel: &CancelFlag,
) -> Result<Part> {
    let mut query = query.clone();
    let search = Search::of(&query)?;
    let shards = &folder.manifest.shards;
    let total_mass = total_mass.unwrap_or_else(|| shards.iter().map(|shard| shard.mass).sum());
    let max_weight = shards.iter().map(|shard| shard.max_weight).fold(0.0, f64::max);
    let mut gathering = Gathering::new(folder, &search, cancel)?;
    let mut wanted = 2 * search.k + EXTRA_OBJECTS;
    loop {
        gathering.gather(wanted)?;
        let beyond = Beyond::new(gathering.horizon(), total_mass, max_weight);
        let origin = search.origin.among_gathered(beyond.clone());
        match &mut query {
            Query::Knn(knn) => knn.origin = origin,
            Query::Rank(rank) => rank.origin = origin,
            _ => {}
        }
        let answer = gathering.ask(&query);
        if !beyond.has_been_reached() {
            let mut part = answer?;
            part.costs.splice(..0, gathering.into_costs());
            return Ok(part);
        }
        wanted *= GROWTH;
    }
}

impl Search {
    fn of(query: &Query) -> Result<Search> {
        match query.clone() {
            Query::Knn(knn) => {
                Ok(Search { origin: knn.origin, k: knn.k, memory: knn.memory, select: Vec::new() })
            }
            Query::Rank(rank) => Ok(Search {
                origin: rank.origin,
                k: rank.k,
                memory: rank.memory,
                select: rank.select,
            }),
            _ => Err(Error::argument("only knn and rank have a point to search from")),
        }
    }
}

/// A best-first search of all shards at once. One is opened only when it may hold the next object.
struct Gathering<'a> {
    folder: &'a Folder,
    search: &'a Search,
    cancel: &'a CancelFlag,
    template: Database,
    columns: Vec<StoredColumn>,
    shards: Vec<ShardSearch>,
    objects: Vec<Object>,
    budget: MemoryBudget,
}

struct ShardSearch {
    number: usize,
    /// None of its objects that are still to come is nearer. `None` once all have come.
    frontier: Option<f64>,
    opened: Option<OpenedShard>,
    cost: Cost,
}

struct OpenedShard {
    database: Database,
    near: NearObjects,
    values: RowReader,
}

impl<'a> Gathering<'a> {
    fn new(folder: &'a Folder, search: &'a Search, cancel: &'a CancelFlag) -> Result<Self> {
        let template = folder.template()?;
        let probe = search.origin.probe(&Catalog::of(&template.state()))?;
        let projection =
            template.read(|pages, catalog| Projection::new(pages, catalog, &search.select))?;
        let shards = folder.manifest.shards.iter().enumerate().map(|(number, shard)| ShardSearch {
            number,
            frontier: shard.bounds.prepared().map(|bounds| bounds.distance_from(&probe)),
            opened: None,
            cost: Cost::default(),
        });
        Ok(Gathering {
            folder,
            search,
            cancel,
            template,
            columns: projection.columns(),
            shards: shards.collect(),
            objects: Vec::new(),
            budget: MemoryBudget::new(search.memory, "or lower k")?,
        })
    }

    /// Every object that may be nearer than this has been gathered. `None` if all have.
    fn horizon(&self) -> Option<f64> {
        self.shards.iter().filter_map(|shard| shard.frontier).reduce(f64::min)
    }

    fn gather(&mut self, wanted: usize) -> Result<()> {
        while self.objects.len() < wanted
            && let Some(horizon) = self.horizon()
            && let Some(shard) =
                self.shards.iter_mut().find(|shard| shard.frontier == Some(horizon))
        {
            let opened = match &mut shard.opened {
                Some(opened) => opened,
                none => {
                    let database = self.folder.shard(shard.number, self.cancel)?;
                    none.insert(OpenedShard::new(database, self.search, &mut shard.cost)?)
                }
            };
            if let Some(object) = opened.step(&mut shard.cost)? {
                self.budget.spend(object.memory())?;
                self.objects.push(object);
            }
            shard.frontier = opened.near.frontier();
        }
        Ok(())
    }

    fn ask(&self, query: &Query) -> Result<Part> {
        let scratch =
            tempfile::tempdir().map_err(Error::io("create a file in", &std::env::temp_dir()))?;
        let mut builder = Builder::new(scratch.path().join("gathered.haze"))
            .space(self.template.info().space)
            .threads(1)
            .cancel_flag(self.cancel.clone());
        for column in &self.columns {
            builder = builder.column(&column.name, column.column_type);
        }
        let gathered =
            builder.build(self.objects.iter().cloned())?.cancel_flag(self.cancel.clone());
        Part::of(query.run(&gathered, None, Some(1))?, Vec::new())
    }

    fn into_costs(self) -> impl Iterator<Item = ShardCost> {
        let opened = self.shards.into_iter().filter(|shard| shard.opened.is_some());
        opened.map(|shard| ShardCost {
            files: vec![self.folder.path_of(shard.number)],
            cost: shard.cost,
        })
    }
}

impl OpenedShard {
    fn new(database: Database, search: &Search, cost: &mut Cost) -> Result<OpenedShard> {
        let (near, values) = database.read(|pages, catalog| {
            let near = NearObjects::new(pages, catalog, &search.origin)?;
            let values = Projection::new(pages, catalog, &search.select)?.reader();
            cost.absorb(pages.meter.finish(0), 1);
            Ok((near, values))
        })?;
        Ok(OpenedShard { database, near, values })
    }

    /// Yields the next object, or opens the node that comes before it.
    fn step(&mut self, cost: &mut Cost) -> Result<Option<Object>> {
        self.database.read(|pages, catalog| {
            pages.meter.enter(Phase::Verify);
            let mut object = None;
            if let Some(number) = self.near.step(pages)? {
                let loaded = object.insert(Records::new(catalog).object(pages, number)?);
                self.values.fill(pages, number, loaded)?;
                pages.meter.cost.count("objects_gathered", 1);
            }
            cost.absorb(pages.meter.finish(0), 1);
            Ok(object)
        })
    }
}
