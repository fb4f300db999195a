"""NWAY, driven through its command line, with its default settings."""

import math
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.io import fits

from measure import ComparisonError, Floats, seconds_for
from stars import Catalogue, Pairs

# hazedb gives no weight to a pair that is more than this many of its joint sigmas apart.
CUT_SIGMAS = 5.0
# NWAY takes its faster way only if no star is near longitude 0. A turn changes no distance.
TURN_DEGREES = 10.0
# With a file of this name in its folder, NWAY does not ask the network for a newer version.
NO_UPDATE_CHECK = "I_will_check_for_NWAY_updates_myself_thank_you"
# Each left star also has a row for having no counterpart, with this in place of the right id.
NO_COUNTERPART = -99


@dataclass(frozen=True)
class NwayRun:
    seconds: float
    # In arcseconds.
    radius: float
    # The probabilities are p_any * p_i.
    pairs: Pairs
    # What they would be with hazedb's cut.
    cut_pairs: Pairs


def crossmatch(left: Catalogue, right: Catalogue, square_degrees: float, folder: Path) -> NwayRun:
    """Time the whole command, from FITS files to a FITS file.

    The folder must not exist yet, since NWAY would take its pairs from the cache that it leaves.
    """
    folder.mkdir()
    (folder / NO_UPDATE_CHECK).touch()
    _write_fits(left, "A", square_degrees, folder / "a.fits")
    # NWAY counts one star more than there is, so this area gives it hazedb's density.
    stars = len(right.sigma)
    _write_fits(right, "B", square_degrees * (stars + 1) / stars, folder / "b.fits")
    # It has one radius for all pairs, which must reach as far as the cut does for any.
    radius = math.ceil(CUT_SIGMAS * math.hypot(left.sigma.max(), right.sigma.max()))
    arguments = ["a.fits", ":SIGMA", "b.fits", ":SIGMA", f"--radius={radius}", "--out=pairs.fits"]
    seconds = seconds_for(lambda: _call(arguments, folder))

    rows = fits.getdata(folder / "pairs.fits", 1, memmap=False)
    rows = rows[rows["B_ID"] != NO_COUNTERPART]
    probability = rows["p_any"].astype(np.float64) * rows["p_i"]
    pairs = Pairs(rows["A_ID"].astype(np.int64), rows["B_ID"].astype(np.int64), probability)
    sigmas_apart = rows["Separation_B_A"] / np.hypot(rows["A_SIGMA"], rows["B_SIGMA"])
    return NwayRun(seconds, radius, pairs, _cut(pairs, sigmas_apart))


def _cut(pairs: Pairs, sigmas_apart: Floats) -> Pairs:
    """Drop the pairs beyond the cut. A star's other outcomes share the probability they had."""
    is_beyond = sigmas_apart > CUT_SIGMAS
    dropped_by_star = np.bincount(pairs.left, weights=pairs.probability * is_beyond)
    kept = pairs.where(~is_beyond)
    return Pairs(kept.left, kept.right, kept.probability / (1 - dropped_by_star[kept.left]))


def _write_fits(catalogue: Catalogue, name: str, square_degrees: float, path: Path) -> None:
    columns = [
        fits.Column("ID", "K", array=np.arange(len(catalogue.sigma))),
        fits.Column("RA", "D", array=(catalogue.lon + TURN_DEGREES) % 360),
        fits.Column("DEC", "D", array=catalogue.lat),
        fits.Column("SIGMA", "D", array=catalogue.sigma),
    ]
    table = fits.BinTableHDU.from_columns(columns, name=name)
    table.header["SKYAREA"] = square_degrees
    table.writeto(path)


def _call(arguments: list[str], folder: Path) -> None:
    script = Path(sys.executable).with_name("nway.py")
    command = [sys.executable, str(script), *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise ComparisonError(f"NWAY failed: {done.stderr.strip()}")
