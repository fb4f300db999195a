"""libspatialindex over the objects' boxes, with a compiled scan of those at the circle's edge."""

import ctypes
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from rtree.core import rt
from rtree.index import Index

from measure import Answer, ComparisonError, Floats, Ids, Query, Run, run_warm
from scan import Counts, Scanner

Corner = ctypes.c_double * 2


class SpatialIndex:
    """For objects that all have the same number of equally likely instances, in adjacent rows."""

    def __init__(self, ids: Ids, x: Floats, y: Floats, folder: Path) -> None:
        self.instances = int(np.count_nonzero(ids == ids[0]))
        self._ids = ids[:: self.instances].copy()
        if not np.array_equal(np.repeat(self._ids, self.instances), ids):
            raise ComparisonError("the objects differ in size, or their rows are scattered")
        xs = x.reshape(-1, self.instances)
        ys = y.reshape(-1, self.instances)
        low = np.column_stack([xs.min(axis=1), ys.min(axis=1)])
        high = np.column_stack([xs.max(axis=1), ys.max(axis=1)])
        self._tree = Index((np.arange(len(low)), low, high))
        self._scanner = Scanner(np.hstack([low, high]), xs, ys, folder)
        self._index_seconds: list[float] = []

    def run(self, queries: Sequence[Query]) -> Run:
        run = run_warm("libspatialindex and a scan in C", self._ask, queries)
        index = 1000 * sum(self._index_seconds[-len(queries) :]) / len(queries)
        return replace(run, parts={"its index": index, "its scan": run.milliseconds - index})

    def _ask(self, query: Query) -> Answer:
        started = time.perf_counter()
        candidates = self._search(query)
        self._index_seconds.append(time.perf_counter() - started)
        objects, inside = self._scanner.verify(candidates, query)
        if query.ids_only:
            return Answer(self._ids.take(objects), None)
        order = np.argsort(-inside)
        return Answer(self._ids.take(objects[order]), inside[order] / self.instances)

    def _search(self, query: Query) -> Counts:
        """The objects whose boxes meet the square around the circle.

        This calls the C interface. Of the package's own methods, `intersection` yields ids one by
        one through Python, and `intersection_v` searches again after enlarging its array.
        """
        low = Corner(query.x - query.radius, query.y - query.radius)
        high = Corner(query.x + query.radius, query.y + query.radius)
        found = ctypes.POINTER(ctypes.c_int64)()
        count = ctypes.c_uint64()
        rt.Index_Intersects_id(
            self._tree.handle, low, high, 2, ctypes.byref(found), ctypes.byref(count)
        )
        candidates = np.empty(count.value, np.int64)
        ctypes.memmove(candidates.ctypes.data, found, candidates.nbytes)
        rt.Index_Free(ctypes.cast(found, ctypes.POINTER(ctypes.c_void_p)))
        return candidates
