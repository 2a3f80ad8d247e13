"""Imports between the folders point one way."""

import ast
from pathlib import Path

import pytest

TOP = Path(__file__).parent.parent
NOT_SHIPPED = ["tests", "benchmarks"]

# A folder or a module, what it may not import, and the exceptions.
RULES = [
    ("core", ["apache_beam", "mtcsc.transforms", "mtcsc.pipelines", *NOT_SHIPPED], []),
    ("transforms", ["mtcsc.pipelines", "mtcsc._kernels", *NOT_SHIPPED], []),
    ("transforms/_elements", ["mtcsc.transforms._streaming"], []),
    *(
        (f"transforms/_streaming/{name}.py", ["apache_beam"], [])
        for name in ("deciding", "events", "journal", "release_rules", "state", "storage", "timers")
    ),
    ("pipelines", ["mtcsc._kernels", *NOT_SHIPPED], []),
    ("tests", ["benchmarks"], []),
    ("tests/support", ["tests"], ["tests.support"]),
    ("benchmarks", ["tests", "mtcsc._kernels"], ["tests.support"]),
]
# These only offer what the pipelines define, under the names where users look for it.
ENTRY_POINTS = {
    TOP / "core/__main__.py": ["mtcsc.pipelines"],
    TOP / "core/__init__.py": ["mtcsc.pipelines._api"],
    TOP / "transforms/__init__.py": ["mtcsc.pipelines._api"],
}


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import, which this test cannot follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def is_within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


@pytest.mark.parametrize(("place", "forbidden", "allowed"), RULES, ids=[rule[0] for rule in RULES])
def test_imports_point_one_way(place, forbidden, allowed):
    paths = [TOP / place] if place.endswith(".py") else list((TOP / place).rglob("*.py"))
    assert paths
    assert not [
        f"{path.relative_to(TOP)} imports {name}"
        for path in paths
        for name in imported_names(path)
        if is_within(name, forbidden)
        and not is_within(name, [*allowed, *ENTRY_POINTS.get(path, [])])
    ]
