"""Building, opening and changing a file."""

from __future__ import annotations

import json
import os
import weakref
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native, _remarks
from ._options import BuildOptions, Data, FileName, Ids, InputOptions, Progress
from ._queries import FileQueries
from ._regions import Box
from ._rows import Rows
from ._transaction import Commit, Transaction, Writer
from .errors import ArgumentError, ClosedError, DamagedError, FormatError

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

#: A check's error lists so many faults.
_LISTED_FAULTS = 10


class Database(FileQueries):
    """An open file, from `build` or `open`. Threads may share it.

    A file has many readers or one writer, so close it when done, or use it in a `with` statement.
    It pickles as its path, and opens for reading wherever it is first used. A forked child reads
    through a handle of its own.

    >>> with hazedb.open("taxis.haze") as db:
    ...     len(db), db.info()["dimensions"]
    (3, 2)
    """

    def __init__(
        self, path: Path, handle: _native.Handle, pool_pages: int | None, *, locks_late: bool
    ) -> None:
        self._path = path
        self._handle = handle
        self._pool_pages = pool_pages
        self._writer = Writer(handle, locks_late=locks_late)
        self._is_closed = False
        _DATABASES.add(self)

    @property
    def path(self) -> Path:
        """The file's absolute path."""
        return self._path

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._is_closed

    def close(self) -> None:
        """Lets go of the file, once other threads' queries end. A transaction is rolled back."""
        self._handle.close()
        self._is_closed = True
        self._writer.roll_back()

    def __enter__(self) -> Self:
        self._expect_open()
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        """The number of objects."""
        return self._handle.objects()

    def __repr__(self) -> str:
        try:
            info = self.info()
        except ClosedError:
            return f"<hazedb.Database {str(self._path)!r}, closed>"
        except OSError:
            return f"<hazedb.Database {str(self._path)!r}, not open>"
        objects = "1 object" if info["objects"] == 1 else f"{info['objects']:,} objects"
        space = "on the sphere" if info["space"] == "sphere" else f"in {info['dimensions']}-D"
        return f"<hazedb.Database {str(self._path)!r}, {objects} {space}>"

    def __reduce__(self) -> tuple[Any, ...]:
        self._expect_open()
        return _restore, (str(self._path), self._pool_pages)

    def info(self) -> dict[str, Any]:
        """What the file holds, as the program's `info --format json` gives it.

        Its `input` says which columns the build used for what.

        >>> taxis.info()["input"]
        'ids from id; points from x,y; weights from p'
        """
        facts: dict[str, Any] = json.loads(self._handle.info())
        return facts

    def bounding_box(self) -> Box | None:
        """A box around all objects, a little larger than need be, or `None` if there are none.

        >>> taxis.bounding_box()
        Box(low=(1.0, 0.0), high=(9.0, 9.0))
        """
        corners = self._handle.bounding_box()
        return None if corners is None else Box(tuple(corners[0]), tuple(corners[1]))

    def export(self, *, where: str | None = None) -> Rows:
        """The objects' components and stored columns, as `build` reads them back.

        The rows state no reference system, so give `build` the `crs=` that `info()["crs"]` names.

        Args:
            where: gives only the objects that pass this condition in SQL.

        >>> taxis.export().columns
        ['id', 'x', 'y', 'p']
        """
        return Rows(self._handle.export({"where": where}))

    def check(self) -> None:
        """Verifies every page and index, and raises `DamagedError` with the faults if it finds any.

        >>> taxis.check()
        """
        findings = self._handle.check()
        _remarks.pass_on(findings["remarks"])
        if findings["damage"]:
            raise DamagedError(
                f"{self._path} is damaged: {_listed(findings['damage'])}; restore it from a "
                "backup, or rescue its objects with hazedb.salvage(path)"
            )

    def transaction(self) -> Transaction:
        """Begins changes that take effect together. Other threads' transactions wait their turn.

        >>> with taxis.transaction() as changes:
        ...     changes.delete(["a"])
        ...     changes.insert({"id": ["d"], "x": [4.0], "y": [4.0], "p": [1.0]})
        >>> len(taxis)
        3
        """
        return self._writer.begin()

    def insert(
        self, data: Data, *, replace: bool = False, **options: Unpack[InputOptions]
    ) -> Commit:
        """Adds objects, all or none. The data is read as the build's was, unless keywords differ.

        A known id is an error without `replace`.

        >>> taxis.insert({"id": ["c", "d"], "x": [1.0, 2.0], "y": [0.0, 0.0]}, replace=True)
        Commit(inserted=1, replaced=1, deleted=0, pages_written=...)
        """
        with self.transaction() as transaction:
            transaction.insert(data, replace=replace, **options)
            return transaction.commit()

    def delete(self, ids: Ids | None = None, *, where: str | None = None) -> Commit:
        """Removes objects by their ids or by a condition, all or none. An unknown id is an error.

        >>> taxis.delete(["a", "b"]).deleted
        2
        >>> taxis.delete(where="id LIKE 'c%'").deleted
        1
        """
        with self.transaction() as transaction:
            transaction.delete(ids, where=where)
            return transaction.commit()

    def compact(self, *, memory: int | str | None = None) -> None:
        """Rewrites the file as a build would, giving back the space that updates left.

        Other threads' queries wait meanwhile.

        >>> taxis.compact()
        """
        self._writer.compact(memory)

    def _expect_open(self) -> None:
        if self._is_closed:
            raise ClosedError(f"the handle of {self._path} is closed")

    def _adopt_in_child(self) -> None:
        self._handle = self._handle.in_child()
        self._writer.abandon()
        self._writer = Writer(self._handle, locks_late=False)


def build(
    data: Data, path: FileName, *, progress: Progress = None, **options: Unpack[BuildOptions]
) -> Database:
    """Writes an index file from rows of positions, and opens it.

    Columns are found by their names, as in a file: `id`; `x, y, z` or `lon, lat`; the weight `p`;
    and an error such as `radius` or `sigma`. Rows with the same id form one object. Skipped rows
    give a `DataWarning`. The handle reads, and takes the writer's lock only during a change.

    Args:
        data: a path or several, or a table: pandas, GeoPandas, Polars, Astropy, a dict of arrays,
            a GeoSeries, a SkyCoord, or anything with `__arrow_c_stream__`.
        path: the file to write. It must not exist, unless `force=True`.
        progress: whether long work shows its progress, or a function to tell of it.
        **options: the program's flags, as `BuildOptions` lists them. `id`, `coords`, `lonlat`,
            `weight`, `confidence`, `radius` and `sigma` name columns; `error_unit`, `error_level`
            and `missing` say what errors mean; `keep` stores other columns.

    >>> fixes = {"lng": [174.8, 174.9], "lat": [-41.3, -41.2], "accuracy": [12.0, 30.0]}
    >>> hazedb.build(fixes, "fixes.haze", lonlat=["lng", "lat"], radius="accuracy")
    <hazedb.Database '.../fixes.haze', 2 objects on the sphere>
    """
    from . import _tables

    absolute = Path(path).absolute()
    keywords: dict[str, Any] = dict(options)
    source = _tables.prepared(data, keywords, None)
    files = source if isinstance(source, list) else []
    if absolute.exists() and any(file.exists() and file.samefile(absolute) for file in files):
        raise ArgumentError("the file to write is one of the inputs; choose another name")
    handle, report = _native.build(source, absolute, progress, keywords)
    database = Database(absolute, handle, None, locks_late=True)
    try:
        _remarks.pass_on_report(report)
    except BaseException:  # A filter can turn a warning into an error.
        database.close()
        raise
    return database


def open(
    path: FileName,
    *,
    pool_pages: int | None = None,
    writable: bool = False,
    progress: Progress = None,
) -> Database:
    """Opens an index file.

    Args:
        pool_pages: the capacity of the buffer pool, in pages of 4,096 bytes: 262,144 by default.
        writable: allows changes, and keeps everyone else out of the file until it is closed.
        progress: whether long work shows its progress, or a function to tell of it.

    >>> hazedb.open("taxis.haze", pool_pages=64)
    <hazedb.Database '.../taxis.haze', 3 objects in 2-D>
    """
    absolute = Path(path).absolute()
    if absolute.is_dir() and (absolute / "manifest.json").exists():
        raise FormatError(f"{absolute} is a folder of shards; use hazedb.dask.open()")
    handle = _native.Handle(absolute, progress, {"pool_pages": pool_pages, "writable": writable})
    # The first call opens the file.
    handle.objects()
    return Database(absolute, handle, pool_pages, locks_late=False)


def salvage(path: FileName, *, progress: Progress = None) -> Rows:
    """Whatever `Database.export` can still give of a damaged file. A warning counts the rest.

    The rows state no reference system, so give `build` the file's again with `crs=`.

    >>> hazedb.build(hazedb.salvage("taxis.haze"), "rescued.haze")
    <hazedb.Database '.../rescued.haze', 3 objects in 2-D>
    """
    answer = _native.salvage(Path(path), progress)
    _remarks.pass_on(answer.remarks)
    return Rows(answer)


def _restore(path: str, pool_pages: int | None) -> Database:
    handle = _native.Handle(Path(path), None, {"pool_pages": pool_pages})
    return Database(Path(path), handle, pool_pages, locks_late=False)


def _listed(faults: list[str]) -> str:
    listed = "; ".join(faults[:_LISTED_FAULTS])
    more = len(faults) - _LISTED_FAULTS
    return f"{listed}; and {more} more" if more > 0 else listed


def _adopt_all_in_child() -> None:
    for database in _DATABASES:
        database._adopt_in_child()


_DATABASES: weakref.WeakSet[Database] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_adopt_all_in_child)
