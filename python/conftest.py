"""Every test and every example runs in an empty folder of its own."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

import hazedb

TAXIS = {
    "id": ["a", "a", "b", "b", "c"],
    "x": [1.0, 2.0, 3.0, 8.0, 9.0],
    "y": [1.0, 1.0, 0.0, 0.0, 9.0],
    "p": [0.5, 0.5, 0.25, 0.75, 1.0],
}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def taxis() -> Iterator[hazedb.Database]:
    with hazedb.build(TAXIS, "taxis.haze") as database:
        yield database


@pytest.fixture(scope="module")
def cluster() -> Iterator[Any]:
    """Dask's client of two worker processes."""
    import distributed

    local = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with local, distributed.Client(local) as client:
        yield client


@pytest.fixture(autouse=True)
def _names_for_examples(request: pytest.FixtureRequest, doctest_namespace: dict[str, Any]) -> None:
    request.getfixturevalue("_in_empty_folder")
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(hazedb=hazedb, taxis=request.getfixturevalue("taxis"))
