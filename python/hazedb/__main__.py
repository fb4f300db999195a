"""The `hazedb` program, which is part of the extension module."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the program with this process's arguments, and returns its exit code."""
    # Python's own handler would wait for the program to end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_program(["hazedb", *sys.argv[1:]], [sys.executable, "-m", "hazedb"])


if __name__ == "__main__":
    sys.exit(main())
