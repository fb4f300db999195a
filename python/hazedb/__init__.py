"""An embedded, disk-based storage engine for data whose position is uncertain.

`build` writes a table to an index file, and `open` opens one. Both give a `Database`, whose queries
answer with `Rows`.

>>> import hazedb
>>> fixes = {"id": ["otter", "seal"], "x": [0.0, 5.0], "y": [0.0, 0.0], "radius": [1.0, 2.0]}
>>> with hazedb.build(fixes, "fixes.haze") as db:
...     db.range(hazedb.box((-5, -5), (5, 5)))
id     probability
otter  1
seal   0.5
2 rows
"""

from . import _native
from ._costs import Cost, PhaseCost
from ._database import Database, build, open, salvage
from ._options import BuildOptions, InputOptions, QueryOptions
from ._regions import Box, Circle, box, circle
from ._rows import Plot, Rows
from ._transaction import Commit, Transaction
from .errors import (
    AccessError,
    ArgumentError,
    BudgetError,
    ClosedError,
    DamagedError,
    DataWarning,
    Error,
    ExistsError,
    FileError,
    FormatError,
    InputError,
    InternalError,
    KnownIdError,
    LockedError,
    NotFoundError,
    ReadOnlyError,
    TransactionError,
    UnknownIdError,
)

__version__: str = _native.VERSION

__all__ = [
    "AccessError",
    "ArgumentError",
    "Box",
    "BudgetError",
    "BuildOptions",
    "Circle",
    "ClosedError",
    "Commit",
    "Cost",
    "DamagedError",
    "DataWarning",
    "Database",
    "Error",
    "ExistsError",
    "FileError",
    "FormatError",
    "InputError",
    "InputOptions",
    "InternalError",
    "KnownIdError",
    "LockedError",
    "NotFoundError",
    "PhaseCost",
    "Plot",
    "QueryOptions",
    "ReadOnlyError",
    "Rows",
    "Transaction",
    "TransactionError",
    "UnknownIdError",
    "box",
    "build",
    "circle",
    "open",
    "salvage",
]
