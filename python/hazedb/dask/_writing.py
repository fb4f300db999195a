"""The graphs that build, insert and delete. The library does each step, and Dask all the rest.

Only the plan of a change and each shard's summary come back to the client.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask.dataframe
import numpy
import pandas
import pyarrow
from dask.base import compute
from dask.delayed import Delayed, delayed

from .. import _native, _remarks, _tables
from .._optional import is_geometry_array, is_sky
from .._options import Progress
from .._settings import FileSettings
from .._transaction import Commit
from ..errors import ArgumentError, InputError
from . import _graphs

if TYPE_CHECKING:
    from .._native import Remark, Source

#: Rows travel as bytes, in one packet for each sender and receiver.
_PACKETS = pyarrow.schema(
    {"receiver": pyarrow.int64(), "sender": pyarrow.int64(), "packet": pyarrow.large_binary()}
)


@dataclass(frozen=True)
class _Reading:
    #: A new folder, or the state of one that is added to.
    target: Path | _native.Folder
    keywords: dict[str, Any]
    sources: int
    settings: FileSettings | None


@dataclass(frozen=True)
class _Read:
    intake: str
    remarks: list[Remark]


def add(
    change: _native.Change,
    folder: Path,
    data: Any,
    keywords: dict[str, Any],
    progress: Progress = None,
) -> Commit:
    """Builds, or inserts if the change has a base."""
    target = change.base or folder
    _native.check_shard_keywords(target, keywords)
    sources = _sources(data)
    settings = None if isinstance(target, Path) else FileSettings.of(target)
    if callable(progress):
        progress("reading", 0, None)
    reading = _graphs.whole(_Reading(target, keywords, len(sources), settings))
    reads = [delayed(_read)(reading, number, *source) for number, source in enumerate(sources)]
    ((layout, remarks),) = compute(delayed(_lay_out)(reading, _graphs.reduced(_join, reads)))
    _remarks.pass_on(remarks)

    if callable(progress):
        progress("writing", 0, None)
    packets = _shuffled(_dealt_by_position(layout), layout.shards)
    written = packets.map_partitions(_write_shard, layout, keywords, meta=("written", "string"))
    done, report = change.publish(layout, written.compute().tolist())
    _remarks.pass_on_report(report)
    return Commit(done["inserted"], done["replaced"], done["deleted"], done["pages_written"])


def delete(change: _native.Change, ids: Any, where: str | None) -> Commit:
    base = change.base
    assert base is not None
    if isinstance(ids, dask.dataframe.Series | dask.dataframe.Index | dask.dataframe.DataFrame):
        (all_ids,) = ids.repartition(npartitions=1).to_delayed()
        removal = delayed(_removal)(all_ids, where)
    else:
        removal = _graphs.whole(_removal(ids, where))
    shared_base = _graphs.whole(base)
    shards = range(len(base.shards()))
    written = [delayed(_native.Removal.apply)(removal, shared_base, shard) for shard in shards]
    (checked,) = compute(delayed(_native.Removal.checked)(removal, written))
    done = change.publish_removal(checked)
    return Commit(done["inserted"], done["replaced"], done["deleted"], done["pages_written"])


def _removal(ids: Any, where: str | None) -> _native.Removal:
    if where is not None:
        return _native.Removal(None, where)
    return _native.Removal(pyarrow.table(_tables.of_ids(ids))["id"].to_pylist(), None)


def _sources(data: Any) -> list[tuple[Delayed | Path, Path | None]]:
    """Each partition or file, with the folder of Parquet that it is a part of."""
    if isinstance(data, dask.dataframe.DataFrame):
        return [(partition, None) for partition in data.to_delayed()]
    is_one_path = isinstance(data, str | os.PathLike)
    is_records = isinstance(data, numpy.ndarray) and data.dtype.names is not None
    is_table = is_sky(data) or is_records or is_geometry_array(data) or hasattr(data, "keys")
    if is_table or not (is_one_path or isinstance(data, Iterable)):
        return [(_graphs.whole(data), None)]
    if hasattr(data, "__arrow_c_stream__"):
        return [(_graphs.whole(pyarrow.table(data)), None)]
    sources: list[tuple[Delayed | Path, Path | None]] = []
    for given in [data] if is_one_path else data:
        if not isinstance(given, str | os.PathLike):
            raise TypeError("the data is a Dask DataFrame, a table, or a path or several")
        path = Path(given).absolute()
        files, remarks = _native.files_of_source(path)
        _remarks.pass_on(remarks)
        sources += [(file, path if path.is_dir() else None) for file in files]
    if not sources:
        raise ArgumentError("no input file is given")
    return sources


def _read(reading: _Reading, number: int, data: Any, within: Path | None) -> _Read:
    name = str(data) if isinstance(data, Path) else f"partition {number}"
    keywords = dict(reading.keywords)
    warnings: list[Remark] = []

    def warn(topic: str, text: str) -> None:
        warnings.append({"is_warning": True, "topic": topic, "text": text})

    try:
        table = _tables.prepared(data, keywords, reading.settings, warn)
        source: Source = {"number": number, "name": name, "within": within, "of": reading.sources}
        intake, remarks = _native.stage(table, source, reading.target, keywords)
        return _Read(intake, warnings + remarks)
    except InputError as error:
        if isinstance(data, Path):
            raise
        raise InputError(f"{name}: {error}") from None


def _join(reads: list[_Read]) -> _Read:
    remarks = {remark["text"]: remark for read in reads for remark in read.remarks}
    return _Read(_native.join_intakes([read.intake for read in reads]), list(remarks.values()))


def _lay_out(reading: _Reading, read: _Read) -> tuple[_native.Layout, list[Remark]]:
    return _native.lay_out(read.intake, reading.target, reading.keywords), read.remarks


def _dealt_by_position(layout: _native.Layout) -> dask.dataframe.DataFrame:
    meta = _frame(_PACKETS.empty_table())
    if layout.pieces == 0:
        return dask.dataframe.from_pandas(meta, npartitions=1)
    packets = dask.dataframe.from_map(_deal_by_id, range(layout.pieces), layout=layout, meta=meta)
    if layout.groups is not None:
        packets = _shuffled(packets, layout.groups)
    return packets.map_partitions(_deal_by_position, layout, meta=meta)


def _shuffled(packets: dask.dataframe.DataFrame, receivers: int) -> dask.dataframe.DataFrame:
    """A partition for each receiver."""
    return packets.set_index("receiver", divisions=[*range(receivers), receivers - 1])


def _deal_by_id(piece: int, layout: _native.Layout) -> pandas.DataFrame:
    return _frame(layout.deal_by_id(piece))


def _deal_by_position(
    packets: pandas.DataFrame, layout: _native.Layout, partition_info: Any = None
) -> pandas.DataFrame:
    return _frame(layout.deal_by_position(partition_info["number"], _table(packets)))


def _write_shard(
    packets: pandas.DataFrame,
    layout: _native.Layout,
    keywords: dict[str, Any],
    partition_info: Any = None,
) -> pandas.Series[str]:
    written = layout.write_shard(partition_info["number"], _table(packets), keywords)
    return pandas.Series([written], name="written", dtype="string")


def _frame(packets: Any) -> pandas.DataFrame:
    as_they_are = {pyarrow.large_binary(): pandas.ArrowDtype(pyarrow.large_binary())}
    frame: pandas.DataFrame = pyarrow.table(packets).to_pandas(types_mapper=as_they_are.get)
    return frame


def _table(packets: pandas.DataFrame) -> pyarrow.Table:
    return pyarrow.table({name: pyarrow.array(packets[name]) for name in ["sender", "packet"]})
