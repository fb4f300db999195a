"""Seeds corpus/ from the samples, the golden files, and the strings in the tests and the source."""

# As lists, the words would take a line each.
# ruff: noqa: SIM905

import hashlib
import random
import re
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CORPUS = ROOT / "tools/fuzz/corpus"
LITERAL = re.compile(r'''//.*|'\\?.'|r#"([\s\S]*?)"#|"((?:[^"\\]|\\[\s\S])*)"''')
ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "0": "\0"}

TABLE_OPTIONS = """keep=all keep=all,species:text keep=x:int,y:float,p:bool,id:time normalize
    mask index missing=point missing=5 missing=error error-unit=km error-level=0.68 truncate=3
    utf16 utf16=big decimal=comma quoting=none quoting=csv delimiter=; encoding=shift_jis
    encoding=utf-16 repeat=9 columns=id,x,y,p coords=x,y lonlat=lng,lat id=fix radius=accuracy
    sigma=x,y ellipse=x,y,p corr=p weight=x confidence=p ignore=p crs=2263
    preset=gaia preset=argos preset=none""".split()
REGION_OPTIONS = "wrap flat features file along=5 along=2km label=code".split()
CODES = "4326 3857 3035 5070 2263 25832 3031 3413 27700 28992 2056 4807 6933 3395 2154".split()
PROJECTIONS = "merc tmerc laea aeqd stere sterea lcc aea eqc moll robin geos krovak somerc".split()
RING = [(10, 10), (10, 40), (30, 45), (40, 10), (10, 10)]


def strings(*patterns: str) -> list[str]:
    """The string literals in some files of Rust."""
    found = set()
    for path in (path for pattern in patterns for path in ROOT.glob(pattern)):
        for raw, escaped in LITERAL.findall(path.read_text()):
            joined = re.sub(r"\\\n\s*", "", escaped)
            found.add(
                raw or re.sub(r"\\(.)", lambda match: ESCAPES.get(match[1], match[1]), joined)
            )
    return sorted(found)


def matching(pattern: str, texts: Iterable[str]) -> list[str]:
    return [text for text in texts if re.search(pattern, text)]


def names(*patterns: str) -> list[str]:
    return matching(r"\A[^\n]{1,40}\Z", strings(*patterns))


def case(options: Iterable[str], *parts: str | bytes) -> bytes:
    """As src/case.rs reads it."""
    every = ["\n".join(options), *parts]
    return b"\n%%\n".join(part.encode() if isinstance(part, str) else part for part in every)


def tables() -> Iterator[bytes]:
    paths = [*ROOT.glob("docs/samples/*"), *ROOT.glob("format/*/*.csv")]
    texts = [path.read_text() for path in paths] + matching(r"[,;\t].*\n.*\d|Point", TESTS)
    for text in texts:
        yield case(["keep=all"], text)
        yield case(random.sample(TABLE_OPTIONS, 2), text, text)


def shapefile(kind: int, system: str) -> list[str | bytes]:
    vertices = [*RING, (20, 20), (25, 20), (25, 25), (20, 20)]
    record = struct.pack("<I32x4I18d", kind, 2, 9, 0, 5, *sum(vertices, ()))
    header = struct.pack(">I28x", 9994) + struct.pack("<I64x", kind)
    shp = header + struct.pack(">2I", 1, len(record) // 2) + record
    shx = header + struct.pack(">2I", 50, len(record) // 2)
    fields = struct.pack("<11sc4xB15x11sc4xB15x", b"NAME", b"C", 4, b"CODE", b"N", 4)
    dbf = struct.pack("<B3xI2H20x", 3, 1, 97, 9) + fields + b"\r \xc5re 1.50"
    return [shp, dbf, system, shx, random.choice(["UTF-8", "OEM 850", "88592", ""])]


def geometries() -> Iterator[bytes]:
    for mark, order in enumerate("><"):
        ring = struct.pack(order + "I10d", 5, *sum(RING, ()))
        line = struct.pack(order + "BI", mark, 2) + ring
        polygon = struct.pack(order + "B3I", mark, 3 | 1 << 29, 4326, 1) + ring
        yield from (line, polygon)
        for kind, member in [(6, polygon), (7, polygon), (9, line), (10, line)]:
            yield struct.pack(order + "B2I", mark, kind, 2) + 2 * member


def regions() -> Iterator[bytes]:
    ring = ", ".join(f"{x} {y}" for x, y in RING)
    wide = "POLYGON ((-2e6 -2e6, 2e6 -2e6, 2e6 2e6, -2e6 2e6))"
    described = matching(r"PROJCS\[|PROJCRS\[|GEOGCS\[|CRS\"|\+proj=\w", TESTS)
    terms = "+lat_0=40 +lon_0=20 +lat_1=30 +lat_2=50 +k=1 +x_0=0 +h=35785831 +to_meter=1 +a=6378137"
    systems = CODES + [system.replace("\n", " ") for system in described]
    systems += [f"+proj={name} {terms} +rf=298 +towgs84=1,2,3,0,0,0,1" for name in PROJECTIONS]
    for system in systems:
        yield case([f"crs={system}"], "SRID=4326;POLYGON ((10 50, 10.1 50, 10 50.1))")
        yield case([f"region-crs={system}"], "POLYGON ((0 0, 9000 0, 0 9000))")
        yield case([f"region-crs={system}", "along=5"], "LINESTRING (0 0, 9000 0, 0 9000)")
        yield case(["shapefile", "features"], *shapefile(5, system))
    yield case(["region-crs=3031"], wide)
    yield case(["shapefile", "along=5"], *shapefile(3, "EPSG:4326"))
    for geometry in geometries():
        yield case(["wkb", random.choice(REGION_OPTIONS)], geometry)
    texts = [path.read_text() for path in ROOT.glob("docs/samples/*.geojson")]
    texts += [f"POLYGON (({ring}), (20 20, 25 20, 25 25))", f"LINESTRING ({ring})"]
    for text in texts + matching(r"^(SRID=\d+;)?[A-Z]+ [ZM ]*\(|\"coordinates\"", TESTS):
        options = ["along=2"] if "linestring" in text.lower() else []
        yield case(options, text)
        yield case([*options, "flat"], text)
        yield case([*options, *random.sample(REGION_OPTIONS, 2)], text)


def conditions() -> list[bytes]:
    examples = re.findall("`(.+?)`", (ROOT / "docs/columns.md").read_text())
    texts = examples + strings("tests/suite/columns/*.rs", "src/condition/*.rs")
    return [text.encode() for text in matching(r"[=<>]|\b(IN|IS|I?LIKE|NOT|BETWEEN)\b", texts)]


def pages() -> Iterator[bytes]:
    """As targets/pages.rs reads it, with more files and operators than there are."""
    for file in range(len(list(ROOT.glob("format/*/*.haze"))) + 4):
        for operator in range(16):
            yield bytes([file, operator]) + random.randbytes(2)


def write(target: str, seeds: Iterable[bytes], words: list[str]) -> None:
    (CORPUS / target).mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        (CORPUS / target / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
    (CORPUS / f"{target}.words").write_text("\n".join(words))


TESTS = strings("tests/suite/**/*.rs", "src/load/**/*.rs", "src/crs/*.rs")
SQL = """AND OR NOT IN BETWEEN LIKE ILIKE ESCAPE IS NULL TRUE FALSE DATE = <> < <= > >= ( ) , - + %
    _ \\ '' id species year depth wild seen remarks "year" '2020-01-31T12:00Z' '%a_%' İ ß""".split()

random.seed(1)
loader = names("src/load/*.rs", "src/load/mapping/*.rs", "src/load/tables/text/*.rs")
times = ["2020-01-31", "9999-12-31T23:59:60.9999999-23:59", "0000-01-01 00:00+01", "true"]
write("text", tables(), loader + 5 * (TABLE_OPTIONS + times))
readers = names("src/crs/*.rs", "src/load/regions/*.rs")
systems = [f"{option}={code}" for option in ("crs", "region-crs") for code in CODES]
write("regions", regions(), readers + systems + CODES + PROJECTIONS + 9 * REGION_OPTIONS)
write("conditions", conditions(), SQL + times)
write("pages", pages(), [])
