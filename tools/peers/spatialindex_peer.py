"""libspatialindex over the objects' boxes, with NumPy on the objects at the circle's edge."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from rtree.index import Index

from measure import ComparisonError, Ids, Query, Run, run_warm

# Edge objects are scanned in batches small enough to stay in the processor's cache.
BATCH = 64


class SpatialIndex:
    """For objects that all have the same number of equally likely instances, in adjacent rows."""

    def __init__(self, ids: Ids, x: NDArray[np.float64], y: NDArray[np.float64]) -> None:
        self.instances = int(np.count_nonzero(ids == ids[0]))
        self._ids = ids[:: self.instances].copy()
        if not np.array_equal(np.repeat(self._ids, self.instances), ids):
            raise ComparisonError("the objects differ in size, or their rows are scattered")
        self._xs, self._ys = x.reshape(-1, self.instances), y.reshape(-1, self.instances)
        low = np.column_stack([self._xs.min(axis=1), self._ys.min(axis=1)])
        high = np.column_stack([self._xs.max(axis=1), self._ys.max(axis=1)])
        self._tree = Index((np.arange(len(low)), low, high))
        self._bounds = np.vstack([low.T, high.T])

    def run(self, queries: Sequence[Query]) -> Run:
        return run_warm("libspatialindex with NumPy", self._ask, queries)

    def _ask(self, query: Query) -> Ids:
        x, y, radius = query.x, query.y, query.radius
        low, high = np.array([[x - radius, y - radius]]), np.array([[x + radius, y + radius]])
        # The bulk call fills an array, where `intersection` yields ids one by one through Python.
        found, _ = self._tree.intersection_v(low, high)  # type: ignore[no-untyped-call]
        x0, y0, x1, y1 = self._bounds.take(found, axis=1)
        farthest = np.maximum(x - x0, x1 - x) ** 2 + np.maximum(y - y0, y1 - y) ** 2
        nearest = (np.clip(x, x0, x1) - x) ** 2 + (np.clip(y, y0, y1) - y) ** 2
        inner = farthest <= radius**2
        edge = found[~inner & (nearest <= radius**2)]
        verified = [self._verify(edge[at : at + BATCH], query) for at in range(0, len(edge), BATCH)]
        return self._ids.take(np.concatenate([found[inner], *verified]))

    def _verify(self, objects: NDArray[np.intp], query: Query) -> NDArray[np.intp]:
        dx, dy = self._xs.take(objects, axis=0), self._ys.take(objects, axis=0)
        dx -= query.x
        dy -= query.y
        dx *= dx
        dy *= dy
        dx += dy
        inside = (dx <= query.radius**2).sum(axis=1, dtype=np.int32)
        return objects.compress(inside >= query.instances_needed(self.instances))
