"""The graphs of queries. The library plans and does each step, and Dask runs them."""

from __future__ import annotations

import functools
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import dask.config
import dask.dataframe
import pandas
import pyarrow
from dask.base import compute
from dask.delayed import Delayed, delayed

from .. import _native, _remarks
from .._rows import Rows, _Copy
from ..errors import ArgumentError
from . import _costs, _graphs

if TYPE_CHECKING:
    from .._native import Remark, ShardCost

#: These belong to one file's buffer pool or to one process.
_OF_ONE_FILE = ["plot", "stats", "stats_json", "trace_pages"]
#: One task answers `knn` or `rank` for so many points.
_POINTS_TO_A_TASK = 32
#: A worker keeps so many questions parsed, since reading regions can outlast a shard's work.
_KEPT_QUESTIONS = 2


class _Version(NamedTuple):
    size: int
    modified: int

    @classmethod
    def of(cls, path: Path) -> _Version:
        """Of a missing file too, which the library reports."""
        if not path.exists():
            return cls(0, 0)
        facts = path.stat()
        return cls(facts.st_size, facts.st_mtime_ns)


@dataclass(frozen=True)
class Question:
    """A query on one state of a folder, as it goes to the workers."""

    kind: str = field(compare=False)
    left: _native.Folder = field(compare=False)
    right: _native.Folder | None = field(compare=False)
    keywords: dict[str, Any] = field(compare=False)
    #: Each worker reads a file of regions for itself, and must find what the client did.
    files: dict[Path, _Version] = field(compare=False)
    name: uuid.UUID = field(default_factory=uuid.uuid4)


class _Part(NamedTuple):
    rows: Any
    costs: list[ShardCost]


def question(
    kind: str, left: _native.Folder, right: _native.Folder | None, given: dict[str, Any]
) -> Question:
    keywords = dict(given)
    for name in _OF_ONE_FILE:
        if keywords.pop(name, None):
            raise ArgumentError(f"{name}= is for one file; open one of Shards.paths to use it")
    if keywords.get("threads") is None:
        keywords["threads"] = 1
    for name, value in keywords.items():
        # A worker's current folder may be another.
        if isinstance(value, Path):
            keywords[name] = value.absolute()
        elif isinstance(value, list):
            keywords[name] = list(value)
    files = {path: _Version.of(path) for path in keywords.values() if isinstance(path, Path)}
    return Question(kind, left, right, keywords, files)


def lazy_frame(asked: Question) -> dask.dataframe.DataFrame:
    plan = _plan(asked)
    _remarks.pass_on(plan.remarks)
    shared = _graphs.whole(asked)
    total, costs = _total(shared, plan)
    step = _visit if plan.is_merged else _visit_and_finish
    parts = [delayed(step, nout=2)(shared, visit, total) for visit in plan.visits()]
    rows = [part[0] for part in parts]
    if not plan.is_merged and rows:
        frame = _joined(rows, plan.no_rows())
    elif plan.cell_columns > 0 and len(rows) > 1:
        frame = _merged_by_cell(shared, plan, rows)
    else:
        merged = [_graphs.reduced(_merge, rows, shared)] if rows else []
        frame = _joined([delayed(_finish)(shared, merged)], plan.no_rows())
    # A plain assignment would overwrite a selected column of that name.
    object.__setattr__(frame, "cost", _lazy_cost([*costs, *(part[1] for part in parts)]))
    return frame


def nearest_rows(asked: Question) -> Rows:
    plan = _plan(asked)
    _remarks.pass_on(plan.remarks)
    shared = _graphs.whole(asked)
    total, costs = _total(shared, plan)
    starts = range(0, plan.points, _POINTS_TO_A_TASK)
    tasks = [delayed(_nearest)(shared, start, total) for start in starts]
    costs_of_totals, answers = compute(costs, tasks)
    parts = [part for found, _ in answers for part in found]
    remarks = {remark["text"]: remark for _, found in answers for remark in found}
    _remarks.pass_on(list(remarks.values()))

    steps = [*costs_of_totals, *(part.costs for part in parts)]
    table = pyarrow.concat_tables([pyarrow.table(plan.no_rows()), *(part.rows for part in parts)])
    rows = Rows(_Copy(table, [step["line"] for costs in steps for step in costs], None, None))
    rows.cost = _costs.summed(steps)
    # The first point bears the pass that all of them share.
    rows.costs = [
        _costs.summed([part.costs, *(costs_of_totals if place == 0 else [])])
        for place, part in enumerate(parts)
    ]
    return rows


@functools.lru_cache(maxsize=_KEPT_QUESTIONS)
def _plan(asked: Question) -> _native.Plan:
    plan = _native.Plan(asked.kind, asked.left, asked.right, asked.keywords)
    for path, version in asked.files.items():
        if _Version.of(path) != version:
            raise ArgumentError(f"{path} has changed since the query was made; make it again")
    return plan


def _total(shared: Delayed, plan: _native.Plan) -> tuple[Delayed | None, list[Delayed]]:
    """The sum that the answer depends on, if it needs a pass over the shards, and its costs."""
    shares = [delayed(_share, nout=2)(shared, shard) for shard in range(plan.shards_to_total)]
    total = delayed(sum)([share[0] for share in shares]) if shares else None
    return total, [share[1] for share in shares]


def _joined(partitions: list[Delayed], no_rows: _native.Answer) -> dask.dataframe.DataFrame:
    meta = _graphs.frame_of(pyarrow.table(no_rows))
    return dask.dataframe.from_delayed(partitions, meta=meta, verify_meta=False)


def _merged_by_cell(
    shared: Delayed, plan: _native.Plan, rows: list[Delayed]
) -> dask.dataframe.DataFrame:
    """A fine grid's rows need not fit one worker."""
    parts = _joined([delayed(_graphs.frame_of)(table) for table in rows], plan.no_part())
    cells = parts.shuffle(on=list(parts.columns[: plan.cell_columns]), ignore_index=True)
    meta = _graphs.frame_of(pyarrow.table(plan.no_rows()))
    return cells.map_partitions(_finish_cells, shared, meta=meta)


def _lazy_cost(steps: list[Delayed]) -> Any:
    """A scalar of `dask.dataframe`, which unlike a `Delayed` can be computed with the rows."""
    cost = delayed(pandas.Series)([delayed(_costs.summed)(steps)], dtype=object)
    with dask.config.set({"dataframe.convert-string": False}):
        lone = dask.dataframe.from_delayed([cost], meta=pandas.Series(dtype=object))
    return lone.reduction(_first, meta=object)


def _first(values: pandas.Series[Any]) -> Any:
    """Dask also tries it on no values, to learn its type."""
    return values.iloc[0] if len(values) > 0 else 0


def _share(asked: Question, shard: int) -> tuple[float, list[ShardCost]]:
    return _plan(asked).total_of(shard)


def _visit(asked: Question, visit: _native.Visit, total: float | None) -> _Part:
    answer, costs = _plan(asked).run(visit, total)
    _pass_to_client(answer.remarks)
    return _Part(pyarrow.table(answer), costs)


def _visit_and_finish(asked: Question, visit: _native.Visit, total: float | None) -> _Part:
    part = _visit(asked, visit, total)
    return _Part(_finish(asked, [part.rows]), part.costs)


def _merge(asked: Question, tables: list[pyarrow.Table]) -> pyarrow.Table:
    return pyarrow.table(_plan(asked).merge(tables))


def _finish(asked: Question, tables: list[pyarrow.Table]) -> pandas.DataFrame:
    return _graphs.frame_of(pyarrow.table(_plan(asked).finish(tables)))


def _finish_cells(cells: pandas.DataFrame, asked: Question) -> pandas.DataFrame:
    schema = pyarrow.table(_plan(asked).no_part()).schema
    return _finish(asked, [pyarrow.Table.from_pandas(cells, schema, preserve_index=False)])


def _nearest(asked: Question, start: int, total: float | None) -> tuple[list[_Part], list[Remark]]:
    """A part for each point."""
    plan = _plan(asked)
    parts = []
    remarks = []
    for point in range(start, min(start + _POINTS_TO_A_TASK, plan.points)):
        answer, costs = plan.nearest(point, point + 1, total)
        parts.append(_Part(pyarrow.table(answer), costs))
        remarks += answer.remarks
    return parts, remarks


def _pass_to_client(remarks: list[Remark]) -> None:
    """Warns on the client as well as here, if this is a cluster's worker."""
    if remarks:
        import distributed

        for remark in remarks:
            distributed.warn(_remarks.warning(remark["topic"], remark["text"]))
