//! Every way to read and change a file. An error is as good as an answer.

use std::hint::black_box;
use std::path::Path;

use hazedb::{
    Choice, Condition, CountQuery, CrossmatchQuery, Database, JoinMethod, JoinQuery, KnnMethod,
    KnnQuery, MatchMethod, MatchQuery, Metric, Object, OverlayQuery, Query, RangeMethod,
    RangeQuery, RankMethod, RankModel, RankQuery, Region, Result, Space,
};

/// What is known of a sound file, to ask questions that reach its objects.
pub struct Survey {
    /// A sound file of a few of its objects, for the other side of a pair.
    partner: Database,
    objects: Vec<Object>,
    columns: Vec<String>,
    centre: Vec<f64>,
    /// A third of its width in coordinates, and the same as a distance.
    span: f64,
    radius: f64,
}

/// Its number chooses among the methods and options.
pub type Operator = fn(&Survey, &Path, usize) -> Result<()>;

pub const ALL: [Operator; 14] = [
    Survey::check,
    Survey::export,
    Survey::range,
    Survey::range,
    Survey::count,
    Survey::knn,
    Survey::rank,
    Survey::join,
    Survey::matches,
    Survey::crossmatch,
    Survey::update,
    Survey::update,
    Survey::compact,
    Survey::salvage,
];

/// Takes one choice after another out of a number.
struct Dial(usize);

impl Dial {
    fn below(&mut self, count: usize) -> usize {
        let choice = self.0 % count;
        self.0 /= count;
        choice
    }

    fn is_set(&mut self) -> bool {
        self.below(2) == 1
    }

    fn choice<T: Choice>(&mut self) -> T {
        T::ALL[self.below(T::ALL.len())]
    }
}

pub fn ask(database: &Database, query: impl Into<Query>) -> Result<()> {
    database.query(query)?.try_for_each(|batch| batch.map(drop))
}

pub fn export(database: &Database) -> Result<()> {
    database.columns()?.batches(database.objects()).try_for_each(|batch| batch.map(drop))
}

impl Survey {
    pub fn of(database: &Database, partner: hazedb::Builder<'_>) -> Survey {
        let info = database.info();
        let objects: Vec<Object> = database.objects().map(Result::unwrap).collect();
        let (low, high) = match database.bounding_box().unwrap() {
            Some(bounds) => (bounds.low, bounds.high),
            None => (vec![0.0], vec![1.0]),
        };
        let span = (high[0] - low[0]).abs().max(1e-3) / 3.0;
        let few = objects.iter().step_by(objects.len() / 4 + 1).cloned();
        let partner = info.indexes.iter().fold(partner, |partner, index| partner.index(*index));
        let partner = partner.space(info.space).build(few).unwrap();
        let columns = partner.stored_columns().unwrap().into_iter().map(|column| column.name);
        Survey {
            columns: columns.collect(),
            partner,
            objects,
            centre: low.iter().zip(high).map(|(low, high)| low.midpoint(high)).collect(),
            span,
            radius: if info.space == Space::Sphere { span * 100_000.0 } else { span },
        }
    }

    /// It has as many coordinates as the file now claims.
    fn centre(&self, database: &Database) -> Vec<f64> {
        let mut centre = self.centre.clone();
        centre.resize(database.info().space.dimensions(), 0.0);
        centre
    }

    fn region(&self, database: &Database, dial: &mut Dial) -> Result<Region> {
        let centre = self.centre(database);
        let moved = |step: f64| Vec::from_iter(centre.iter().map(|x| x + step));
        let triangle =
            |x: f64, y: f64| [[x - self.span, y], [x + self.span, y], [x, y + self.span]];
        match (dial.below(5), &centre[..]) {
            (0, &[x, y]) => Region::polygon(triangle(x, y)),
            (1, &[x, y]) => Region::along(triangle(x, y), self.radius / 4.0),
            (2, _) => Region::rectangle(moved(-self.span), moved(self.span / 2.0)),
            (3, _) => Region::circle(&centre, 1e12),
            _ => Region::circle(&centre, self.radius),
        }
    }

    fn condition(&self, dial: &mut Dial) -> Result<Condition> {
        let tests = self.columns.iter().map(|name| format!("\"{name}\" <> \"{name}\" OR "));
        format!("{}id {} '%1%'", String::from_iter(tests), ["NOT LIKE", "LIKE"][dial.below(2)])
            .parse()
    }

    /// The sphere has no other metric, and in three dimensions the others' integrals take seconds.
    fn metric(&self, dial: &mut Dial) -> Metric {
        let (metric, info) = (dial.choice(), self.partner.info());
        let is_solid = info.continuous && info.space.dimensions() > 2;
        if info.space == Space::Sphere || is_solid { Metric::L2 } else { metric }
    }

    /// A large file meets its partner, and a small one may meet itself.
    fn pair(&self, database: &Database, query: Query, dial: &mut Dial) -> Result<()> {
        let is_crossmatch = matches!(query, Query::Crossmatch(_));
        let batch = match dial.below(3) {
            0 if self.objects.len() < 250 && !is_crossmatch => database.batch(),
            1 => self.partner.batch().paired_with(database),
            _ => database.batch().paired_with(&self.partner),
        };
        batch.threads(1).run(&[query], |_, rows| rows?.try_for_each(|batch| batch.map(drop)))
    }

    fn check(&self, path: &Path, _: usize) -> Result<()> {
        black_box(Database::open(path)?.check()?);
        Ok(())
    }

    fn export(&self, path: &Path, variant: usize) -> Result<()> {
        let database = Database::open(path)?;
        let _ = black_box((database.info(), database.bounding_box(), database.stored_columns()));
        for object in self.objects.iter().step_by(self.objects.len() / 20 + 1) {
            let _ = black_box(database.get(object.id()));
        }
        let _ = export(&database);
        let condition = self.condition(&mut Dial(variant))?;
        database.objects_where(&condition)?.try_for_each(|object| object.map(drop))
    }

    fn range(&self, path: &Path, variant: usize) -> Result<()> {
        let (database, dial) = (Database::open(path)?, &mut Dial(variant));
        let region = self.region(&database, dial)?;
        let mut query = RangeQuery::new(region.clone()).threads(1).metric(self.metric(dial));
        query = query.method(dial.choice::<RangeMethod>());
        query = match dial.below(5) {
            0 => query.filter(self.condition(dial)?).select(&self.columns),
            1 => query.top(3),
            2 => query.samples(16),
            _ => query,
        };
        let _ = ask(&database, query.clone());
        let _ = ask(&database, Query::RangeIds(query.clone().threshold(0.4)));
        let _ = ask(&database, Query::RangeEstimate(query.clone().threshold(0.4)));
        match dial.below(4) {
            0 => database.range_plot(&query).map(drop),
            1 => ask(&database, OverlayQuery::new([("a", region)]).threads(1)),
            _ => Ok(()),
        }
    }

    fn count(&self, path: &Path, variant: usize) -> Result<()> {
        let (database, dial) = (Database::open(path)?, &mut Dial(variant));
        let mut query = match dial.below(3) {
            0 => CountQuery::new(self.region(&database, dial)?),
            1 => CountQuery::regions([("a", self.region(&database, dial)?)]),
            _ => CountQuery::grid(self.span),
        };
        query = query.threads(1);
        match dial.below(4) {
            0 => ask(&database, query.by(&self.columns)),
            1 => ask(&database, query.filter(self.condition(dial)?)),
            2 => database.count_plot(&query).map(drop),
            _ => ask(&database, query),
        }
    }

    fn knn(&self, path: &Path, variant: usize) -> Result<()> {
        let (database, dial) = (Database::open(path)?, &mut Dial(variant));
        let centre = self.centre(&database);
        let origin = hazedb::Origin::new(centre).metric(self.metric(dial));
        let origin = if dial.is_set() { origin.filter(self.condition(dial)?) } else { origin };
        let query = KnnQuery::new(origin.clone(), 1 + dial.below(3), 0.1).max_subsets(500);
        let _ = ask(&database, query.method(dial.choice::<KnnMethod>()).ids_only(dial.is_set()));
        database.browse(origin.samples(8))?.take(500).try_for_each(|next| next.map(drop))
    }

    fn rank(&self, path: &Path, variant: usize) -> Result<()> {
        let (database, dial) = (Database::open(path)?, &mut Dial(variant));
        let origin = hazedb::Origin::new(self.centre(&database)).metric(self.metric(dial));
        let model: RankModel = dial.choice();
        let mut query = RankQuery::new(origin, [2, 12][dial.below(2)]).model(model);
        if model == RankModel::Ptk {
            query = query.threshold(0.3);
        }
        query = match dial.below(5) {
            0 => query.filter(self.condition(dial)?).select(&self.columns),
            1 => query.instances(true),
            2 => query.method(dial.choice::<RankMethod>()),
            _ => query,
        };
        ask(&database, query)
    }

    fn join(&self, path: &Path, variant: usize) -> Result<()> {
        let (database, dial) = (Database::open(path)?, &mut Dial(variant));
        let query = JoinQuery::new(self.radius / 10.0).threads(1).metric(self.metric(dial));
        let query = query.method(dial.choice::<JoinMethod>());
        let query = match (dial.below(7), self.columns.first()) {
            (0, Some(column)) => query.same(column).select(&self.columns),
            (1, _) => query.top(3),
            (2, _) => query.threshold(0.4).ids_only(true),
            (3, _) => query.expected_distance(true).top(3),
            (4, _) => query.samples(8),
            (5, _) => query.filter(self.condition(dial)?),
            _ => query.threshold(0.1),
        };
        self.pair(&database, query.into(), dial)
    }

    fn matches(&self, path: &Path, variant: usize) -> Result<()> {
        let (database, dial) = (Database::open(path)?, &mut Dial(variant));
        let query = MatchQuery::new(self.radius / 20.0).threads(1).metric(self.metric(dial));
        let query = query.method(dial.choice::<MatchMethod>()).samples(8);
        let query = match (dial.below(4), self.columns.first()) {
            (0, Some(column)) => query.same(column).top(3),
            (1, _) => query.threshold(0.2),
            _ => query.top(5),
        };
        self.pair(&database, query.into(), dial)
    }

    fn crossmatch(&self, path: &Path, variant: usize) -> Result<()> {
        let (database, dial) = (Database::open(path)?, &mut Dial(variant));
        let query = CrossmatchQuery::new(9.0 * self.radius.powi(2)).threads(1).best(dial.is_set());
        let query = if dial.is_set() { query.right_filter(self.condition(dial)?) } else { query };
        self.pair(&database, query.into(), dial)
    }

    /// Later steps go on after an error, since a caller may.
    fn update(&self, path: &Path, variant: usize) -> Result<()> {
        let (database, dial) = (Database::open_writable(path)?, &mut Dial(variant));
        let count = [1, 8, 60][dial.below(3)];
        let some = self.objects.iter().skip(dial.below(3)).step_by(self.objects.len() / count + 1);
        let mut transaction = database.transaction()?.threads(1);
        match dial.below(6) {
            0 => some.for_each(|object| drop(transaction.replace(object))),
            1 => some.for_each(|object| drop(transaction.delete(object.id()))),
            2 => drop(transaction.delete_where(&self.condition(dial)?)),
            3 => drop(transaction.delete_where(&"TRUE".parse()?)),
            _ => {
                let columns = self.partner.columns()?;
                let batches: Vec<_> =
                    columns.batches(some.cloned().map(Ok)).flatten().map(Ok).collect();
                let table =
                    hazedb::arrow_array::RecordBatchIterator::new(batches, columns.schema());
                drop(transaction.replace_from(&hazedb::Input::from_batches(table)));
            }
        }
        let _ = transaction.commit();
        let mut transaction = database.transaction()?.threads(1);
        self.objects.iter().take(2).try_for_each(|object| transaction.replace(object))?;
        transaction.commit().map(drop)
    }

    fn compact(&self, path: &Path, _: usize) -> Result<()> {
        Database::open_writable(path)?.compact_with_memory(4 << 20)
    }

    fn salvage(&self, path: &Path, _: usize) -> Result<()> {
        let mut salvage = Database::salvage(path)?;
        let columns = salvage.columns()?;
        columns.batches(salvage.by_ref().map(Ok)).for_each(drop);
        black_box((salvage.info(), salvage.damaged_columns(), salvage.missing()));
        Ok(())
    }
}
