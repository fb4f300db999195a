"""Compiles and calls scan.c: a vectorised scan that stops once the threshold is decided."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from measure import ComparisonError, Floats, Query

Counts = NDArray[np.int64]

# A fused multiply-add would round an instance on the edge otherwise than the other engines do.
COMPILE = ["cc", "-O3", "-march=native", "-ffp-contract=off", "-shared", "-fPIC"]


class _Objects(ctypes.Structure):
    _fields_ = (
        ("boxes", ctypes.c_void_p),
        ("xs", ctypes.c_void_p),
        ("ys", ctypes.c_void_p),
        ("instances", ctypes.c_int64),
    )


class _Circle(ctypes.Structure):
    _fields_ = (
        ("x", ctypes.c_double),
        ("y", ctypes.c_double),
        ("radius", ctypes.c_double),
        ("needed", ctypes.c_int64),
        ("ids_only", ctypes.c_bool),
    )


class Scanner:
    """Each array has a row for each object."""

    def __init__(self, boxes: Floats, xs: Floats, ys: Floats, folder: Path) -> None:
        library = folder / "scan.so"
        source = Path(__file__).with_suffix(".c")
        done = subprocess.run([*COMPILE, source, "-o", library], capture_output=True, text=True)
        if done.returncode:
            raise ComparisonError(f"cannot compile {source}: {done.stderr.strip()}")
        self._verify = ctypes.CDLL(str(library)).verify
        self._verify.restype = ctypes.c_int64
        self._verify.argtypes = [
            ctypes.POINTER(_Objects),
            ctypes.POINTER(_Circle),
            ctypes.c_int64,
            ctypes.c_void_p,
            ctypes.c_void_p,
        ]
        # Held here, since the structure has only their addresses.
        self._arrays = [np.ascontiguousarray(array, np.float64) for array in (boxes, xs, ys)]
        self._instances = xs.shape[1]
        self._objects = _Objects(*(array.ctypes.data for array in self._arrays), self._instances)

    def verify(self, candidates: Counts, query: Query) -> tuple[Counts, Counts]:
        """The objects that pass, and their instances inside. This overwrites the candidates."""
        needed = query.instances_needed(self._instances)
        circle = _Circle(query.x, query.y, query.radius, needed, query.ids_only)
        inside = np.empty_like(candidates)
        passed = self._verify(
            self._objects, circle, len(candidates), candidates.ctypes.data, inside.ctypes.data
        )
        return candidates[:passed], inside[:passed]
