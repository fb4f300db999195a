"""Shows how far long work has come. The extension module calls it while it waits."""

import sys
import time

from ._options import Progress

#: Work that takes less than this shows nothing.
_QUIET_SECONDS = 0.5
#: A notebook sends each change to a browser.
_SECONDS_BETWEEN_LINES = 0.2


class Display:
    """One line on stderr that is written over, or else calls to the user's function."""

    def __init__(self, setting: Progress) -> None:
        self._setting = _somebody_watches() if setting is None else setting
        self._started = time.monotonic()
        self._due = self._started + _QUIET_SECONDS
        self._width = 0

    def show(self, stage: str, done: int, total: int | None) -> None:
        if callable(self._setting):
            self._setting(stage, done, total)
            return
        now = time.monotonic()
        if not self._setting or now < self._due:
            return
        self._due = now + _SECONDS_BETWEEN_LINES
        line = f"hazedb: {stage}{_amount(done, total)}, {now - self._started:.0f} s"
        self._width = max(self._width, len(line))
        _write("\r" + line.ljust(self._width))

    def clear(self) -> None:
        if self._width > 0:
            _write("\r" + " " * self._width + "\r")


def _amount(done: int, total: int | None) -> str:
    if total:
        return f" {done / total:.0%}"
    return f" {done:,}" if done > 0 else ""


def _somebody_watches() -> bool:
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):  # stderr is absent or closed.
        return False


def _write(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)
