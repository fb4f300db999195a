"""Astropy's sky coordinates."""

from __future__ import annotations

from typing import Any

from .errors import InputError


def in_icrs(coordinates: Any) -> tuple[Any, Any]:
    """Right ascension and declination, as angles. A file states no frame, so all take this one."""
    from astropy.coordinates import ConvertError, SkyCoord

    try:
        place = SkyCoord(coordinates).icrs.spherical
    except (AttributeError, ConvertError, TypeError, ValueError) as error:
        raise InputError(
            f"the sky coordinates do not convert to ICRS ({error}); give their two angles instead"
        ) from None
    return place.lon, place.lat
