//! The queries that a [`Database`] answers.

use super::Database;
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::index::Catalog;
use crate::query::Reader;
use crate::query::crossmatch::{self, Counterparts, CrossmatchQuery};
use crate::query::join::{self, JoinQuery};
use crate::query::knn::{self, KnnAnswer, KnnQuery};
use crate::query::matches::{self, MatchQuery};
use crate::query::near::{Browse, Origin};
use crate::query::pairs::Pairs;
use crate::query::range::{self, RangeAnswer, RangeEstimate, RangeIds, RangeQuery};
use crate::query::rank::{self, RankAnswer, RankQuery};
use crate::storage::View;

impl Database {
    /// The objects in a region, with their probabilities.
    ///
    /// It reads the R-tree's pages that the region touches, and the instances near its edge.
    pub fn range(&self, query: &RangeQuery) -> Result<RangeAnswer> {
        self.ask(|pages, catalog| range::probabilities(pages, catalog, query))
    }

    /// The same objects as [`Database::range`], without probabilities or order.
    ///
    /// This is cheaper, because an object is verified only while its bounds straddle the threshold.
    ///
    /// ```
    /// # use hazedb::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("a.haze");
    /// let database = Database::build(&path, [Object::from_points("a", [[0.0], [1.0], [5.0]])?])?;
    /// let query = RangeQuery::new(Region::rectangle([0.0], [2.0])?).threshold(0.5);
    /// assert!(database.range_ids(&query)?.iter().eq(["a"]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn range_ids(&self, query: &RangeQuery) -> Result<RangeIds> {
        self.ask(|pages, catalog| range::ids(pages, catalog, query))
    }

    /// About how many objects [`Database::range`] would return, from index pages alone.
    ///
    /// The methods `Sketch`, `Ui` and `Rtree` can estimate.
    pub fn range_estimate(&self, query: &RangeQuery) -> Result<RangeEstimate> {
        self.ask(|pages, catalog| range::estimate(pages, catalog, query))
    }

    /// An SVG picture of [`Database::range_ids`] in two dimensions: the region, the objects around
    /// it coloured by how they were decided, and the costs. Of many objects, some 3,000 are drawn.
    pub fn range_plot(&self, query: &RangeQuery) -> Result<String> {
        self.ask(|pages, catalog| range::plot(pages, catalog, query))
    }

    /// The sets of k objects that are probably the k nearest, each with that probability.
    pub fn knn(&self, query: &KnnQuery) -> Result<KnnAnswer> {
        self.ask(|pages, catalog| knn::run(pages, catalog, query))
    }

    /// How probably each object is the nearest, the second nearest and so on, or a ranking that
    /// follows from that.
    pub fn rank(&self, query: &RankQuery) -> Result<RankAnswer> {
        self.ask(|pages, catalog| rank::run(pages, catalog, query))
    }

    /// Every instance in order of distance, reading only as far as the iterator is pulled.
    ///
    /// ```
    /// # use hazedb::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("a.haze");
    /// let objects = [Object::from_points("a", [[1.0], [9.0]])?, Object::point("b", [-4.0])?];
    /// let database = Database::build(&path, objects)?;
    /// let second = database.browse(Origin::new([0.0]))?.nth(1).unwrap()?;
    /// assert_eq!((&*second.id, second.distance), ("b", 4.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn browse(&self, origin: impl Into<Origin>) -> Result<Browse> {
        Browse::new(self.view(), &origin.into())
    }

    /// The pairs of objects, one from each file, that may lie within a distance of each other.
    ///
    /// With `None`, the file is joined with itself: each pair comes once, the lower id on the left.
    pub fn join(&self, other: Option<&Database>, query: &JoinQuery) -> Result<Pairs> {
        self.expect_system_of(other)?;
        join::run(self.views(other), query)
    }

    /// The pairs of objects, one from each file, that score highest by weight and nearness.
    ///
    /// With `None`, the file is matched with itself: each pair comes once, the lower id on the left.
    pub fn matches(&self, other: Option<&Database>, query: &MatchQuery) -> Result<Pairs> {
        self.expect_system_of(other)?;
        matches::run(self.views(other), query)
    }

    /// For each object, those of another file that may be the same thing, with that chance.
    ///
    /// It reads the R-trees as a join does, and the records of the objects whose boxes touch.
    pub fn crossmatch(&self, other: &Database, query: &CrossmatchQuery) -> Result<Counterparts> {
        self.expect_system_of(Some(other))?;
        crossmatch::run([self.view(), other.view()], query)
    }

    pub(super) fn views(&self, other: Option<&Database>) -> Vec<View> {
        std::iter::once(self).chain(other).map(Database::view).collect()
    }

    /// A file that states no reference system may be in any that fits its space.
    fn expect_system_of(&self, other: Option<&Database>) -> Result<()> {
        let Some(other) = other else { return Ok(()) };
        let files = [self.info(), other.info()];
        let differ = match [&files[0].crs, &files[1].crs] {
            [Some(left), Some(right)] => !left.agrees_with(right),
            [Some(stated), None] => !stated.is_geographic() && files[1].space == Space::Sphere,
            [None, Some(stated)] => !stated.is_geographic() && files[0].space == Space::Sphere,
            [None, None] => false,
        };
        if !differ {
            return Ok(());
        }
        let [left, right] =
            files.map(|file| file.crs.map_or(file.space.to_string(), |crs| crs.to_string()));
        Err(Error::DifferentSystems { left, right })
    }

    /// Runs a query on one file, which masks cannot answer.
    pub(super) fn ask<T>(
        &self,
        query: impl FnOnce(&mut Reader<'_>, &Catalog) -> Result<T>,
    ) -> Result<T> {
        self.read(|pages, catalog| {
            catalog.expect_no_masks()?;
            let answer = query(pages, catalog)?;
            // Loops and integrals may end early once the flag is set, which leaves a wrong answer.
            pages.watch.cancel.check()?;
            Ok(answer)
        })
    }
}
