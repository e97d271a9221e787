"""Which copy of the book a command works on."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
IN_WHEEL = PACKAGE / "_book"
_EXTENSION = b"ecpaper._publish.extension"


def folder() -> Path:
    """The checkout or unpacked archive that the user stands in, or else the installed copy."""
    here = Path.cwd()
    for candidate in (here, *here.parents):
        if _is_this_book(candidate):
            return candidate
    return IN_WHEEL if IN_WHEEL.is_dir() else PACKAGE.parent


def has_package(source: Path) -> bool:
    """Whether the notebooks have a package beside them that PYTHONPATH can name."""
    return (source / "ecpaper/__init__.py").is_file() and os.pathsep not in str(source)


def description(source: Path) -> str:
    if source == IN_WHEEL:
        return f"the notebooks that were installed with the package, in {source}"
    if has_package(source):
        return f"the notebooks and the package in {source}"
    return f"the notebooks in {source}, with the package in {PACKAGE}"


def _is_this_book(candidate: Path) -> bool:
    """Any Jupyter Book has these two files, but only this one names our extension."""
    try:
        settings = (candidate / "_config.yml").read_bytes()
    except OSError:
        return False
    return _EXTENSION in settings and (candidate / "_toc.yml").is_file()
