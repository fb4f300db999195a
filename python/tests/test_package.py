"""The manual, the program and what the package needs."""

import doctest
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hazedb
from support import ROOT, program

#: Flags of printing, and those that `open` and many points stand in for.
NO_KEYWORDS = {"help", "format", "output", "escape-formulas", "pool-pages", "queries"}


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/dask.md"])
def test_the_manual_shows_real_output(page: str) -> None:
    shutil.copytree(ROOT / "docs/samples", ".", dirs_exist_ok=True)
    text = "\n".join(re.findall(r"```pycon\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    results = runner.run(examples)
    assert results.attempted > 0
    assert results.failed == 0


def test_the_program_runs_with_its_exit_codes() -> None:
    assert program("--version").stdout == f"hazedb {hazedb.__version__}\n"
    assert program("info", "absent").returncode == 1
    assert program("range").returncode == 2


def test_the_demo_finds_the_program() -> None:
    command = [sys.executable, "-m", "hazedb", "demo", "folder"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        assert demo.stdout is not None
        # The second step begins only if the first has worked. A closed pipe then ends the demo.
        steps = (line for line in demo.stdout if line.startswith("$ hazedb "))
        assert all([next(steps), next(steps)])
        demo.stdout.close()
    assert demo.returncode == 0
    assert any(Path("folder").iterdir())


def test_optional_packages_are_not_needed() -> None:
    script = """
import sys
class Refusal:
    def find_spec(self, name, path, target=None):
        if name in ["astropy", "geopandas", "pandas", "polars", "shapely"]:
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, Refusal())
import hazedb
db = hazedb.build({"x": [1.0], "y": [2.0]}, "a")
print(db.knn([(0, 0)], k=1, threshold=0.5).to_arrow().to_pylist(), db.delete([1]).deleted)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "[{'query': 1, 'id_1': 1, 'probability': 1.0}] 1\n", done.stderr


@pytest.mark.parametrize(
    "command",
    ["build", "insert", "compact", "range", "count", "knn", "rank", "join", "match", "crossmatch"],
)
def test_each_flag_is_a_keyword(command: str) -> None:
    function = hazedb.build if command == "build" else getattr(hazedb.Database, command)
    parameters = inspect.signature(function).parameters
    keywords = set(parameters)
    if "options" in parameters:
        shared = parameters["options"].annotation.removeprefix("Unpack[").removesuffix("]")
        keywords |= set(function.__globals__[shared].__annotations__)
    spelled = {keyword.rstrip("_").replace("_", "-") for keyword in keywords}
    assert len(flags(command)) > 1
    assert flags(command) - spelled <= NO_KEYWORDS


def flags(command: str) -> set[str]:
    return set(re.findall(r"^ +(?:-\w, )?--([\w-]+)", program(command, "--help").stdout, re.M))
