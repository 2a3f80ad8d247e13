"""Maps the three source folders into the one package `mtcsc`."""

from pathlib import Path

from setuptools import setup

SOURCE_FOLDERS = {
    "mtcsc": "core",
    "mtcsc.transforms": "transforms",
    "mtcsc.pipelines": "pipelines",
}

packages = [
    ".".join([package, *marker.parent.relative_to(folder).parts])
    for package, folder in SOURCE_FOLDERS.items()
    for marker in sorted(Path(folder).rglob("__init__.py"))
]

setup(
    packages=packages,
    package_dir=SOURCE_FOLDERS,
    package_data={"": ["py.typed", "*.css", "*.html", "*.js", "*.yaml"]},
)
