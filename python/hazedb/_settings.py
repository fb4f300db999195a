"""What a file, or a folder of shards, expects of the tables that it is given."""

from __future__ import annotations

import json
from dataclasses import dataclass

from . import _native


@dataclass(frozen=True)
class FileSettings:
    on_sphere: bool
    dimensions: int
    crs: str | None
    #: These four are what the build's keywords gave, if anything.
    position_columns: list[str]
    error_columns: list[str]
    error_unit: float | None
    error_level: float | None
    #: The line that says which preset and columns the build read.
    description: str

    @classmethod
    def of(cls, source: _native.Handle | _native.Folder) -> FileSettings:
        info = json.loads(source.info())
        return cls(
            dimensions=info["dimensions"],
            description=info.get("input") or "",
            **source.input_settings(),
        )
