"""The types of arguments, and the keywords that several calls share."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, SupportsIndex, TypeAlias, TypedDict


class ArrowStream(Protocol):
    """Anything that gives its rows by the Arrow PyCapsule interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class ArrayLike(Protocol):
    """Anything that NumPy can read, such as a column, a frame or an Astropy table."""

    def __array__(self) -> Any: ...


class Geometries(Protocol):
    """A Shapely geometry, a GeoSeries or a GeoDataFrame."""

    @property
    def __geo_interface__(self) -> Any: ...


class Quantity(Protocol):
    """A number with an Astropy unit."""

    @property
    def unit(self) -> Any: ...


class SkyCoordinates(Protocol):
    """Astropy's `SkyCoord`."""

    def transform_to(self, frame: Any) -> Any: ...


class ProjCrs(Protocol):
    """pyproj's `CRS`, as a GeoDataFrame has one."""

    def to_json(self) -> str: ...


FileName: TypeAlias = str | os.PathLike[str]
#: One column's name, or several.
Names: TypeAlias = str | Sequence[str]
#: A number, a text like "12km", or a quantity.
Distance: TypeAlias = float | str | Quantity
#: A reference system: a code like 25832 or "EPSG:25832", a definition, or a file that holds one.
Crs: TypeAlias = int | FileName | ProjCrs
#: A path or several, or a table.
Data: TypeAlias = (
    FileName | Iterable[FileName] | Mapping[str, Any] | ArrowStream | ArrayLike | SkyCoordinates
)
_Id: TypeAlias = str | SupportsIndex | float
#: An id or several, or a table with the column `id`.
Ids: TypeAlias = _Id | Iterable[_Id] | ArrowStream | ArrayLike
#: Whether to show progress, or a function of the stage, the work done and all work, if known.
#: `None` shows it on a terminal and in a notebook.
Progress: TypeAlias = bool | Callable[[str, int, int | None], object] | None


class InputOptions(TypedDict, total=False):
    """How `build` and `insert` read their data. Each is the program's flag of the same name."""

    #: A known source whose columns to use, such as "gaia", or "none". By default the header tells.
    preset: str | None
    #: The column of ids. By default it is `id`, and without that ids are row numbers from 1.
    id: str | None
    #: The columns of a position in flat space.
    coords: Names | None
    #: The columns of longitude and latitude, in degrees.
    lonlat: Sequence[str] | None
    #: The positions' reference system. By default it is the one that the data states.
    crs: Crs | None
    #: The column of each row's weight.
    weight: str | None
    #: The column of each object's chance to exist.
    confidence: str | None
    #: The column of a uniform disc's or ball's radius.
    radius: str | None
    #: The column of a Gaussian's standard deviation, or a column for each axis.
    sigma: Names | None
    #: The column of the correlation between two sigmas.
    corr: str | None
    #: The columns of a Gaussian's two axes of one sigma, and of its degrees clockwise from north.
    ellipse: Sequence[str] | None
    #: Reads the data as if it lacked these columns.
    ignore: Names | None
    #: The error's unit: "m", "km", "ft", "deg", "arcmin", "arcsec", "mas", or a factor.
    error_unit: str | float | None
    #: Takes the error as the radius that holds this share of a Gaussian, like 0.68.
    error_level: float | None
    #: What a row without an error becomes.
    missing: Literal["skip", "point", "error"] | float | None
    #: The Mahalanobis distance at which Gaussians are cut.
    truncate: float | None
    #: Scales each object's weights to sum to 1.
    normalize: bool
    #: Other columns to store with each object, or "all". A name may give its type: "code:text".
    keep: Names | None
    #: For a text file without a header: the names of all its columns.
    columns: Sequence[str] | None
    #: For text files where guessing fails.
    delimiter: str | None
    decimal: Literal["point", "comma"] | None
    quoting: Literal["csv", "none"] | None
    encoding: str | None
    #: The memory to work in, as bytes or like "2G". The rest goes to temporary files.
    memory: int | str | None
    #: The threads to work on: all cores by default.
    threads: int | None


class BuildOptions(InputOptions, total=False):
    """What `build` takes besides."""

    #: Replaces the file if it exists.
    force: bool
    #: Reads masks, for `match`: each point belongs to its object with its own probability.
    mask: bool
    #: Indexes to add to the R-tree and the sketches: any of "ui", "utree" and "clusters".
    index: Names | None
    #: The groups that the UI-Tree splits each object into, and merges into each word.
    partitions: int | None
    merge_factor: int | None
    #: The clusters that are stored for each object: 7 by default. A join by the method "clusters"
    #: uses them if it asks for as many.
    clusters: int | None


class QueryOptions(TypedDict, total=False):
    """What every query takes."""

    #: The threads to work on: all cores by default. With 1, page counts repeat exactly.
    threads: int | None
    #: Gives each query an empty buffer pool.
    cold: bool
    #: Records every page request in `Rows.trace`. A file's name also writes them there, as CSV.
    trace_pages: bool | FileName | None
    #: Prints the costs on stderr.
    stats: bool
    #: Writes each query's costs to a file, as a line of JSON.
    stats_json: FileName | None
