"""The queries of a database. `docs/queries.md` says what their answers mean."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeAlias, TypeVar

from . import _native, _outputs, _points, _regions, _remarks
from ._options import Crs, Distance, FileName, Names, QueryOptions
from ._points import Points
from ._regions import Region
from ._rows import Rows
from ._settings import FileSettings

if TYPE_CHECKING:
    from typing_extensions import Unpack

Metric: TypeAlias = Literal["l2", "l1", "linf"]
#: The second side of a query of pairs.
Other: TypeAlias = "Queries[Any] | FileName"
#: What an answer that may be large comes as.
Table = TypeVar("Table")


class RegionOptions(QueryOptions, total=False):
    """How a region is read, and the program's flags for those who would rather name its kind."""

    #: The layer to read, if a GeoPackage or an archive has several.
    layer: str | None
    #: The reference system of polygons or lines. By default it is the one that they state, or
    #: else the database's.
    region_crs: Crs | None
    #: Edges take the shorter way in longitude, and a ring around the globe holds the nearer pole.
    wrap: bool
    circle: Sequence[Distance]
    box: Sequence[float]
    #: All polygons as one region, however many features they are.
    polygon: Region
    along: Region
    #: A labelled region for each feature, even if there is only one.
    regions: Region


class Queries(ABC, Generic[Table]):
    """The part of `Database`, and of `hazedb.dask.Shards`, that asks.

    Each keyword is the program's flag of the same name. Every query also takes `QueryOptions`:
    `threads`, `cold`, `trace_pages`, `stats` and `stats_json`.
    """

    def range(
        self,
        region: Region | None = None,
        *,
        threshold: float | None = None,
        top: int | None = None,
        where: str | None = None,
        select: Names | None = None,
        label: str | None = None,
        within: Distance | None = None,
        ids_only: bool = False,
        estimate: bool = False,
        plot: bool | FileName = False,
        metric: Metric | None = None,
        samples: int | None = None,
        method: str | None = None,
        **options: Unpack[RegionOptions],
    ) -> Table:
        """The objects that may be in a region, with the chance that each is: `id, probability`.

        Args:
            region: `circle()`, `box()`, a Shapely geometry, WKT, GeoJSON, a file, or a
                GeoDataFrame. A frame, or a file of several features, is many regions, and puts the
                column `region` in front. One that states a reference system is reprojected.
            threshold: keeps objects with at least this probability; 1 means certainly inside.
            top: keeps only so many of the most probable.
            where: a condition in SQL on stored columns, like "year >= 2000".
            select: stored columns to append to each row.
            label: the column that names many regions. By default it is `name`, or else the index.
            within: makes the region the points within this distance of a line.
            ids_only: gives only ids, in no order, which needs less verification.
            estimate: gives about how many objects reach the threshold, from index pages alone.
            plot: draws how each object was decided, as `Rows.plot`. A file's name also saves it.
            metric: how a circle or a line measures distance in flat space.
            samples: the points that stand in for an object where it is not integrated.
            method: "sketch", "ui", "utree", "rtree" or "scan". All give the same answer.

        >>> taxis.range("POLYGON ((0 -1, 5 -1, 5 5, 0 5, 0 -1))", threshold=0.2)
        id  probability
        a   1
        b   0.25
        2 rows
        """
        keywords = dict(
            options,
            threshold=threshold,
            top=top,
            where=where,
            select=select,
            label=label,
            within=within,
            ids_only=ids_only,
            estimate=estimate,
            plot=plot,
            metric=metric,
            samples=samples,
            method=method,
        )
        _regions.add_keywords(region, keywords)
        return self._table("range", None, keywords)

    def count(
        self,
        region: Region | None = None,
        *,
        grid: float | None = None,
        by: Names | None = None,
        where: str | None = None,
        label: str | None = None,
        within: Distance | None = None,
        plot: bool | FileName = False,
        metric: Metric | None = None,
        samples: int | None = None,
        memory: int | str | None = None,
        **options: Unpack[RegionOptions],
    ) -> Table:
        """How many objects are in a region: `expected, stddev, at_least_one, certain, possible`.

        Args:
            region: one or many. It, `label`, `within` and `where` are as for `range`.
            grid: counts in cells of this side instead, in degrees on the sphere. A cell's low
                corner comes first, and an empty cell has no row.
            by: gives a row for each value of these stored columns.
            plot: draws a map of the expected counts, as `Rows.plot`. A file's name also saves it.
            memory: the memory for the groups. The rest goes to temporary files.

        >>> taxis.count(grid=5)
        x  y  expected  stddev          at_least_one  certain  possible
        0  0  1.25      0.433012701892  1             1        2
        5  0  0.75      0.433012701892  0.75          0        1
        5  5  1         0               1             1        1
        3 rows
        """
        keywords = dict(
            options,
            grid=grid,
            by=by,
            where=where,
            label=label,
            within=within,
            plot=plot,
            metric=metric,
            samples=samples,
            memory=memory,
        )
        _regions.add_keywords(region, keywords)
        return self._table("count", None, keywords)

    def knn(
        self,
        at: Points,
        k: int,
        threshold: float,
        *,
        where: str | None = None,
        ids_only: bool = False,
        max_subsets: int | None = None,
        metric: Metric | None = None,
        samples: int | None = None,
        memory: int | str | None = None,
        method: str | None = None,
        **options: Unpack[QueryOptions],
    ) -> Rows:
        """The sets of objects that are probably the k nearest: `id_1, …, id_k, probability`.

        Args:
            at: a point, or many with a row for each. Many run on all cores, and put the column
                `query` in front, which counts them from 1. A table's columns are found by name.
            k: the size of a set.
            threshold: keeps sets with at least this probability.
            where: only the objects that pass this condition take part.
            ids_only: gives only ids, in no order, which needs less refinement.
            max_subsets: the subsets to examine before giving up.
            memory: a query that needs more is refused.
            method: "gvr" or "basic". Both give the same answer.

        >>> taxis.knn([(0, 0), (9, 8)], k=1, threshold=0.5)
        query  id_1  probability
        1      a     1
        2      c     1
        2 rows
        """
        keywords = dict(
            options,
            at=_points.prepared(at, self._settings),
            k=k,
            threshold=threshold,
            where=where,
            ids_only=ids_only,
            max_subsets=max_subsets,
            metric=metric,
            samples=samples,
            memory=memory,
            method=method,
        )
        return self._rows("knn", keywords)

    def rank(
        self,
        at: Points,
        k: int,
        *,
        model: str | None = None,
        threshold: float | None = None,
        where: str | None = None,
        select: Names | None = None,
        instances: bool = False,
        metric: Metric | None = None,
        samples: int | None = None,
        memory: int | str | None = None,
        method: str | None = None,
        **options: Unpack[QueryOptions],
    ) -> Rows:
        """Each object's chance to be the nearest, the second nearest and so on, up to rank k.

        Args:
            at: a point, or many, as for `knn`.
            model: what to make of the chances. "matrix" gives them all, "ukranks" the likeliest
                object at each rank, "ptk" the objects whose chance of a rank up to k reaches the
                threshold, and "global" the k with the highest such chance. "expected-rank" and
                "expected-distance" give the k lowest.
            threshold: keeps rows with at least this probability.
            where: only the objects that pass this condition take part.
            select: stored columns to append to each row.
            instances: ranks instances instead of objects.
            method: "psr" or "ylks". Both give the same answer.

        >>> taxis.rank((4, 0), k=2, model="ukranks")
        rank  id  probability
        1     a   0.75
        2     b   0.75
        2 rows
        """
        keywords = dict(
            options,
            at=_points.prepared(at, self._settings),
            k=k,
            model=model,
            threshold=threshold,
            where=where,
            select=select,
            instances=instances,
            metric=metric,
            samples=samples,
            memory=memory,
            method=method,
        )
        return self._rows("rank", keywords)

    def join(
        self,
        other: Other | None = None,
        *,
        within: Distance,
        threshold: float | None = None,
        top: int | None = None,
        where: str | None = None,
        right_where: str | None = None,
        same: str | None = None,
        select: Names | None = None,
        ids_only: bool = False,
        expected_distance: bool = False,
        clusters: int | None = None,
        metric: Metric | None = None,
        samples: int | None = None,
        memory: int | str | None = None,
        method: str | None = None,
        **options: Unpack[QueryOptions],
    ) -> Table:
        """The pairs of objects that may lie within a distance: `left, right, probability`.

        Args:
            other: a second database, or its path. Without one, each pair of this one comes once.
            within: the distance. On the sphere it is metres, like "1arcsec", or a quantity.
            threshold: keeps pairs with at least this probability.
            top: keeps only so many of the best.
            where: a condition in SQL for this database, which without `other` is both sides.
            right_where: a condition for `other`.
            same: keeps only pairs that agree in this stored column, and not by being null.
            select: stored columns to append, as `left_NAME` and `right_NAME`.
            ids_only: gives only ids, in no order, which needs less verification.
            expected_distance: keeps the pairs whose expected distance is within `within`.
            clusters: the clusters of each object, for the method "clusters".
            memory: the memory to work in. The rest goes to temporary files.
            method: "sketch", "clusters", "ui", "utree", "rtree" or "scan". All give the same
                answer.

        >>> taxis.join(within=2)
        left  right  probability
        a     b      0.125
        1 row
        """
        keywords = dict(
            options,
            within=within,
            threshold=threshold,
            top=top,
            where=where,
            right_where=right_where,
            same=same,
            select=select,
            ids_only=ids_only,
            expected_distance=expected_distance,
            clusters=clusters,
            metric=metric,
            samples=samples,
            memory=memory,
            method=method,
        )
        return self._table("join", other, keywords)

    def match(
        self,
        other: Other | None = None,
        *,
        lambda_: float,
        threshold: float | None = None,
        top: int | None = None,
        where: str | None = None,
        right_where: str | None = None,
        same: str | None = None,
        select: Names | None = None,
        metric: Metric | None = None,
        samples: int | None = None,
        memory: int | str | None = None,
        method: str | None = None,
        block_size: int | None = None,
        block_method: str | None = None,
        **options: Unpack[QueryOptions],
    ) -> Table:
        """The pairs of objects that score highest by weight and nearness: `left, right, score`.

        Args:
            other: a second database, as for `join`.
            lambda_: how fast the score falls: weights a and b at distance d score a·b·λ·exp(-λ·d).
            threshold: keeps pairs with at least this score. Give this or `top`.
            top: keeps only so many of the best.
            where: a condition. It, `right_where`, `same` and `select` are as for `join`.
            method: "schedule", "blocks", "sweep", "dc" or "scan". All give the same answer.
            block_size: the points in each block of "blocks": 32,768, or what fits `memory`.
            block_method: how "blocks" joins two blocks: "sweep", the default, "dc" or "scan".

        >>> taxis.match(lambda_=0.5, top=1)
        left  right  score
        a     b      0.0308167932122
        1 row
        """
        keywords = dict(
            options,
            lambda_=lambda_,
            threshold=threshold,
            top=top,
            where=where,
            right_where=right_where,
            same=same,
            select=select,
            metric=metric,
            samples=samples,
            memory=memory,
            method=method,
            block_size=block_size,
            block_method=block_method,
        )
        return self._table("match", other, keywords)

    def crossmatch(
        self,
        other: Other,
        *,
        area: Distance,
        prior: float | None = None,
        threshold: float | None = None,
        best: bool = False,
        where: str | None = None,
        right_where: str | None = None,
        same: str | None = None,
        select: Names | None = None,
        samples: int | None = None,
        memory: int | str | None = None,
        **options: Unpack[QueryOptions],
    ) -> Table:
        """Which object of `other` is the same thing as each: `left, right, probability, distance`.

        Args:
            other: the database to look for counterparts in, or its path.
            area: the area that it covers. On the sphere it is m², like "2deg2", or a quantity.
            prior: the chance of a counterpart before positions are known: 0.5 by default.
            threshold: keeps rows with at least this probability.
            best: keeps only the likeliest row of each object.
            where: a condition. It, `right_where`, `same` and `select` are as for `join`.

        >>> seen = hazedb.build({"id": ["s"], "x": [9.0], "y": [8.0], "sigma": [1.0]}, "seen.haze")
        >>> seen.crossmatch(taxis, area=100, best=True)
        left  right  probability  distance
        s     c      0.76...      1
        1 row
        """
        if other is None:
            raise TypeError("crossmatch() needs a second database")
        keywords = dict(
            options,
            area=area,
            prior=prior,
            threshold=threshold,
            best=best,
            where=where,
            right_where=right_where,
            same=same,
            select=select,
            samples=samples,
            memory=memory,
        )
        return self._table("crossmatch", other, keywords)

    @abstractmethod
    def _settings(self) -> FileSettings: ...

    @abstractmethod
    def _table(self, kind: str, other: Other | None, keywords: dict[str, Any]) -> Table: ...

    @abstractmethod
    def _rows(self, kind: str, keywords: dict[str, Any]) -> Rows: ...


class FileQueries(Queries[Rows]):
    """Asks one file."""

    _handle: _native.Handle

    def _settings(self) -> FileSettings:
        return FileSettings.of(self._handle)

    def _rows(self, kind: str, keywords: dict[str, Any]) -> Rows:
        return self._table(kind, None, keywords)

    def _table(self, kind: str, other: Other | None, keywords: dict[str, Any]) -> Rows:
        prints_costs = keywords.pop("stats", False)
        costs_file = keywords.pop("stats_json", None)
        trace_file = _take_file(keywords, "trace_pages")
        plot_file = _take_file(keywords, "plot")

        answer = self._answer(kind, other, keywords)
        rows = Rows(answer, is_traced=bool(keywords.get("trace_pages")))
        _remarks.pass_on(answer.remarks)

        if prints_costs:
            print(rows.cost, file=sys.stderr)
        if costs_file is not None:
            _outputs.write_text(costs_file, "".join(line + "\n" for line in answer.costs()))
        if trace_file is not None:
            _outputs.write_csv(trace_file, _lines(rows.trace))
        if plot_file is not None:
            rows.plot.save(plot_file)
        return rows

    def _answer(self, kind: str, other: Other | None, keywords: dict[str, Any]) -> _native.Answer:
        if other is None:
            return self._handle.query(kind, None, keywords)
        if isinstance(other, FileQueries):
            return self._handle.query(kind, other._handle, keywords)
        if isinstance(other, Queries):
            raise TypeError("shards pair with one file only as the first side; ask them instead")
        opened = _native.Handle(Path(other), False, {})
        try:
            return self._handle.query(kind, opened, keywords)
        finally:
            opened.close()


def _take_file(keywords: dict[str, Any], name: str) -> FileName | None:
    """The file that a keyword names, if it is not just true or false. It is then left true."""
    value: FileName | bool | None = keywords.get(name)
    if value is None or isinstance(value, bool):
        return None
    _outputs.expect_no_database(value)
    keywords[name] = True
    return value


def _lines(rows: Rows) -> Iterator[Sequence[object]]:
    yield rows.columns
    for batch in rows.batches():
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)
