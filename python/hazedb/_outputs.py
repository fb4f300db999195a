"""Plots, traces and costs that go to files. A slip of the keyboard must not cost a database."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from ._options import FileName
from .errors import ArgumentError

#: What follows a database's first page header, in every version of the format.
_MAGIC_OFFSET = 16
_MAGIC = b"hazedb\r\n"


def write_text(path: FileName, text: str) -> None:
    expect_no_database(path)
    Path(path).write_text(text, encoding="utf-8")


def write_csv(path: FileName, rows: Iterable[Sequence[object]]) -> None:
    expect_no_database(path)
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def expect_no_database(path: FileName) -> None:
    if not Path(path).is_file():
        return
    with Path(path).open("rb") as file:
        file.seek(_MAGIC_OFFSET)
        if file.read(len(_MAGIC)) == _MAGIC:
            raise ArgumentError(f"{path} is a hazedb file; choose another name")
