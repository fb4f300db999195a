"""Building, opening and changing a folder of shards."""

from __future__ import annotations

import json
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask.dataframe
from dask.base import compute
from dask.delayed import delayed

from .. import _database, _native
from .._options import BuildOptions, Data, FileName, Ids, InputOptions, Progress
from .._queries import Other, Queries
from .._rows import Rows
from .._settings import FileSettings
from .._transaction import Commit, expect_ids_or_condition
from . import _asking, _graphs, _writing

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


class Shards(Queries[dask.dataframe.DataFrame]):
    """A folder of files that answers as one, from `build` or `open`. It holds no file open.

    It has the queries of `Database`. `knn` and `rank` give `Rows` at once. The others give a lazy
    Dask DataFrame of the rows that one file would give, in any order. Its attribute `cost` is a
    lazy `ShardedCost`. A query sees the folder as it was at the call.

    >>> import dask, hazedb.dask
    >>> shards = hazedb.dask.build(taxis.export(), "taxis", shards=2)
    >>> near = shards.count(hazedb.circle((0, 0), 5))
    >>> counts, cost = dask.compute(near, near.cost)
    >>> float(counts["expected"].sum()), len(cost.by_shard) <= 2
    (1.25, True)
    """

    def __init__(self, path: Path, pool_pages: int | None) -> None:
        self._path = path
        self._pool_pages = pool_pages

    @property
    def path(self) -> Path:
        """The folder's absolute path."""
        return self._path

    @property
    def paths(self) -> list[Path]:
        """The shards. Each is an ordinary file, to read and not to change."""
        return [path for path, _ in self._folder().shards()]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        """There is nothing to close, but it may stand where a `Database` does."""

    def __len__(self) -> int:
        """The number of objects."""
        return sum(objects for _, objects in self._folder().shards())

    def __repr__(self) -> str:
        return f"<hazedb.dask.Shards {str(self._path)!r}>"

    def info(self) -> dict[str, Any]:
        """As `Database.info`, for all shards together. `shards` has each one's path and objects."""
        folder = self._folder()
        facts: dict[str, Any] = json.loads(folder.info())
        del facts["pages_by_kind"]
        facts["columns"] = {name: {"type": own["type"]} for name, own in facts["columns"].items()}
        facts["shards"] = [{"path": str(path), "objects": count} for path, count in folder.shards()]
        return facts

    def check(self) -> None:
        """Verifies every shard on the workers, and raises an error that names one that fails."""
        folder = self._folder()
        shared = _graphs.whole(folder)
        compute([delayed(_check)(shared, shard) for shard in range(len(folder.shards()))])

    def insert(
        self,
        data: dask.dataframe.DataFrame | Data,
        *,
        replace: bool = False,
        **options: Unpack[InputOptions],
    ) -> Commit:
        """Adds objects to all shards or to none. Only the shards that change are written.

        A known id is an error without `replace`, whichever shard has it.

        >>> import hazedb.dask
        >>> shards = hazedb.dask.build(taxis.export(), "taxis", shards=2)
        >>> shards.insert({"id": ["c", "d"], "x": [1.0, 2.0], "y": [0.0, 0.0]}, replace=True)
        Commit(inserted=1, replaced=1, deleted=0, pages_written=...)
        """
        with closing(_native.Change.update(self._path)) as change:
            return _writing.add(change, self._path, data, dict(options, replace=replace))

    def delete(
        self, ids: dask.dataframe.Series | Ids | None = None, *, where: str | None = None
    ) -> Commit:
        """Removes objects by their ids or by a condition, all or none. An unknown id is an error.

        >>> import hazedb.dask
        >>> hazedb.dask.build(taxis.export(), "taxis", shards=2).delete(["a", "c"]).deleted
        2
        """
        expect_ids_or_condition(ids, where)
        with closing(_native.Change.update(self._path)) as change:
            return _writing.delete(change, ids, where)

    def _folder(self) -> _native.Folder:
        return _native.Folder.open(self._path, {"pool_pages": self._pool_pages})

    def _settings(self) -> FileSettings:
        return FileSettings.of(self._folder())

    def _table(
        self, kind: str, other: Other | None, keywords: dict[str, Any]
    ) -> dask.dataframe.DataFrame:
        right = None if other is None else _second_side(other)
        return _asking.lazy_frame(_asking.question(kind, self._folder(), right, keywords))

    def _rows(self, kind: str, keywords: dict[str, Any]) -> Rows:
        return _asking.nearest_rows(_asking.question(kind, self._folder(), None, keywords))


def build(
    data: dask.dataframe.DataFrame | Data,
    path: FileName,
    *,
    shards: int | None = None,
    progress: Progress = None,
    **options: Unpack[BuildOptions],
) -> Shards:
    """Writes a folder of shards on the workers, and opens it. It appears whole or not at all.

    Args:
        data: a Dask DataFrame, or a path or several that the workers can read. Each partition, file
            or part of a folder of Parquet is read by one task. A table in memory will do too.
        path: the folder, on a disk that the client and all workers share. It must hold no shards,
            unless `force=True`.
        shards: how many files to make: by default one for about two million records.
        progress: a function is told when reading and writing begin. Nothing is printed, since
            Dask's dashboard shows the tasks.
        **options: those of `hazedb.build`. `memory` and `threads` are for each task, which has one
            thread by default.

    >>> import hazedb.dask
    >>> shards = hazedb.dask.build(taxis.export(), "taxis", shards=2)
    >>> len(shards), len(shards.paths)
    (3, 2)
    """
    absolute = Path(path).absolute()
    keywords: dict[str, Any] = dict(options, shards=shards)
    with closing(_native.Change.build(absolute, bool(keywords.pop("force", False)))) as change:
        _writing.add(change, absolute, data, keywords, progress)
    return Shards(absolute, None)


def open(path: FileName, *, pool_pages: int | None = None) -> Shards:
    """Opens a folder of shards.

    Args:
        pool_pages: the capacity of each shard's buffer pool, while a task has it open.

    >>> import hazedb.dask
    >>> len(hazedb.dask.open(hazedb.dask.build(taxis.export(), "taxis").path))
    3
    """
    opened = Shards(Path(path).absolute(), pool_pages)
    # A folder without a sound manifest is refused here.
    opened._folder()
    return opened


def _second_side(other: Other) -> _native.Folder:
    if isinstance(other, Shards):
        return other._folder()
    if isinstance(other, _database.Database):
        return _native.Folder.of_file(other.path)
    assert not isinstance(other, Queries)
    path = Path(other).absolute()
    return open(path)._folder() if path.is_dir() else _native.Folder.of_file(path)


def _check(folder: _native.Folder, shard: int) -> None:
    with _database.open(folder.verified_path(shard), progress=False) as database:
        database.check()
