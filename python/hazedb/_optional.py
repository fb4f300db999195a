"""Recognises the types of optional packages without importing them."""

import sys


def is_a(value: object, module: str, name: str) -> bool:
    """Whether it is an instance of a module's class. It cannot be unless that has been imported."""
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(value, kind)


def is_geometry(value: object) -> bool:
    return is_a(value, "shapely", "Geometry")


def is_geo_table(value: object) -> bool:
    return is_a(value, "geopandas", "GeoDataFrame") or is_a(value, "geopandas", "GeoSeries")


def is_geometry_array(value: object) -> bool:
    """What `.values` of a GeoSeries gives."""
    return is_a(value, "geopandas.array", "GeometryArray")


def is_sky(value: object) -> bool:
    kinds = ["SkyCoord", "BaseCoordinateFrame"]
    return any(is_a(value, "astropy.coordinates", kind) for kind in kinds)
