"""An answer, and the ways out of it."""

from __future__ import annotations

import html
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from . import _costs, _native, _outputs
from ._costs import Cost
from ._options import FileName
from .errors import ArgumentError

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

_SHOWN_ROWS = 10
_SHOWN_CHARACTERS = 40


@dataclass(frozen=True, repr=False)
class Plot:
    """A picture, which a notebook shows."""

    svg: str

    def save(self, path: FileName) -> None:
        """Writes it as an SVG file."""
        _outputs.write_text(path, self.svg)

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return f"<hazedb.Plot, {len(self.svg):,} characters of SVG>"


class Rows:
    """An answer, with the columns that the program prints. It can be read any number of times.

    It is whole when the query returns, and needs the database no more. What does not fit 64 MiB
    waits in a temporary file, from which `batches` and `__arrow_c_stream__` stream it.

    >>> rows = taxis.range(hazedb.circle((0, 0), 5))
    >>> len(rows), rows.columns
    (2, ['id', 'probability'])
    >>> rows.to_arrow().to_pylist()
    [{'id': 'a', 'probability': 1.0}, {'id': 'b', 'probability': 0.25}]
    """

    def __init__(self, answer: _native.Answer | _Copy, *, is_traced: bool = False) -> None:
        self._answer = answer
        self._is_traced = is_traced

    def __len__(self) -> int:
        return len(self._answer)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The rows from their start, for Arrow, Polars, DuckDB and their like."""
        return self._answer.__arrow_c_stream__(requested_schema)

    @property
    def schema(self) -> pyarrow.Schema:
        """The names and the types of the columns."""
        return self._reader().schema

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return list(self.schema.names)

    def batches(self) -> Iterator[pyarrow.RecordBatch]:
        """The rows a batch at a time, for an answer that is too large to hold."""
        yield from self._reader()

    def to_arrow(self) -> pyarrow.Table:
        """All rows as an Arrow table."""
        import pyarrow

        # Ctrl-C works between batches.
        return pyarrow.Table.from_batches(list(self.batches()), self.schema)

    def to_pandas(self) -> pandas.DataFrame:
        """All rows as a pandas frame. Integers and booleans with nulls get nullable types."""
        import pandas
        import pyarrow

        table = self.to_arrow()
        frame: pandas.DataFrame = table.to_pandas()
        nullable = {pyarrow.int64(): pandas.Int64Dtype(), pyarrow.bool_(): pandas.BooleanDtype()}
        for name, column in zip(table.column_names, table.columns, strict=True):
            if column.null_count > 0 and column.type in nullable:
                frame[name] = column.to_pandas(types_mapper=nullable.get)
        return frame

    def to_polars(self) -> polars.DataFrame:
        """All rows as a Polars frame."""
        import polars

        return polars.DataFrame(self.to_arrow())

    @cached_property
    def costs(self) -> list[Cost]:
        """What each query cost, where a call has many points or many regions."""
        return [_costs.parse(line) for line in self._answer.costs()]

    @cached_property
    def cost(self) -> Cost:
        """What the whole call cost."""
        return sum(self.costs, Cost())

    @property
    def trace(self) -> Rows:
        """Every page request in order, if the query was given `trace_pages=True`.

        >>> taxis.range(hazedb.circle((0, 0), 5), trace_pages=True).trace.columns
        ['query', 'file', 'page', 'kind', 'phase', 'result']
        """
        if not self._is_traced:
            raise ArgumentError("no pages were traced; give the query trace_pages=True")
        return Rows(self._answer.trace())

    @property
    def plot(self) -> Plot:
        """A picture of the answer, if the query was given `plot=True`."""
        if self._answer.plot is None:
            raise ArgumentError("no picture was drawn; give range() or count() plot=True")
        return Plot(self._answer.plot)

    def __reduce__(self) -> tuple[Any, ...]:
        # The costs of shards hold more than the answer's lines do.
        costs = {name: value for name, value in vars(self).items() if name in ("cost", "costs")}
        return _restore, (self._copy(), self._is_traced), costs

    def __repr__(self) -> str:
        table = self._first_cells()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]
        return "\n".join([*lines, self._size()])

    def _repr_html_(self) -> str:
        header, *body = self._first_cells()
        head = _html_row("th", header)
        rows = "".join(_html_row("td", cells) for cells in body)
        table = f"<table><thead>{head}</thead><tbody>{rows}</tbody></table><p>{self._size()}</p>"
        return (self._answer.plot or "") + table

    def _reader(self) -> pyarrow.RecordBatchReader:
        import pyarrow

        return pyarrow.RecordBatchReader.from_stream(self)

    def _first_cells(self) -> list[list[str]]:
        """The header and the first rows, as text."""
        table = [self.columns]
        for batch in self.batches():
            shown = batch.slice(0, _SHOWN_ROWS + 1 - len(table))
            columns = [map(_cell, column.to_pylist()) for column in shown.columns]
            table.extend(map(list, zip(*columns, strict=True)))
            if len(table) > _SHOWN_ROWS:
                break
        return table

    def _size(self) -> str:
        if len(self) > _SHOWN_ROWS:
            return f"the first {_SHOWN_ROWS} of {len(self):,} rows"
        return "1 row" if len(self) == 1 else f"{len(self)} rows"

    def _copy(self) -> _Copy:
        trace = self.trace._copy() if self._is_traced else None
        return _Copy(self.to_arrow(), self._answer.costs(), self._answer.plot, trace)


@dataclass(frozen=True)
class _Copy:
    """An answer as it is pickled."""

    table: pyarrow.Table
    cost_lines: list[str]
    plot: str | None
    traced: _Copy | None

    def __len__(self) -> int:
        return len(self.table)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.table.__arrow_c_stream__(requested_schema)

    def costs(self) -> list[str]:
        return self.cost_lines

    def trace(self) -> _Copy:
        assert self.traced is not None
        return self.traced


def _restore(copy: _Copy, is_traced: bool) -> Rows:
    return Rows(copy, is_traced=is_traced)


def _cell(value: object) -> str:
    if value is None:
        return ""
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    if not text.isprintable():
        text = repr(text)
    return text if len(text) <= _SHOWN_CHARACTERS else text[: _SHOWN_CHARACTERS - 1] + "…"


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
