"""What a file, or a folder of shards, expects of the tables that it is given."""

from __future__ import annotations

from dataclasses import dataclass

from . import _native


@dataclass(frozen=True)
class FileSettings:
    on_sphere: bool
    dimensions: int
    crs: str | None
    #: The rest are what the build's keywords gave, if anything.
    preset: str | None
    id_column: str | None
    position_columns: list[str]
    error_columns: list[str]
    angle_column: str | None
    error_unit: float | None
    error_level: float | None

    @classmethod
    def of(cls, source: _native.Handle | _native.Folder) -> FileSettings:
        return cls(**source.input_settings())
