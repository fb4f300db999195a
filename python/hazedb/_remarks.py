"""Passes on the library's notices: warnings as warnings, and notes to the logger `hazedb`."""

from __future__ import annotations

import logging
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from .errors import DataWarning

if TYPE_CHECKING:
    from types import FrameType

    from ._native import Remark, Report

_LOGGER = logging.getLogger("hazedb")
_PACKAGE = Path(__file__).parent


def pass_on(remarks: list[Remark]) -> None:
    for remark in remarks:
        if remark["is_warning"]:
            warn(remark["topic"], remark["text"])
        else:
            _LOGGER.info("%s", remark["text"])


def pass_on_report(report: Report) -> None:
    _LOGGER.info("read %d rows: %s", report["rows"], report["description"])
    pass_on(report["remarks"])


def warning(topic: str, text: str) -> DataWarning:
    made = DataWarning(text)
    made.topic = topic
    return made


def warn(topic: str, text: str) -> None:
    """Warns at the user's line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(warning(topic, text), stacklevel=level)
