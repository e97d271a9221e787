"""Which files of a folder are the project's, for the wheel and for the website's archive.

In a clone, git knows. A wheel and an archive have no git, so each is given a list as it is made.
`hatch_build.py` loads this file before the package exists, so it imports only the standard library.
"""

import re
import subprocess
from collections.abc import Iterable
from pathlib import Path

LIST = ".ecpaper-project"

# These count even before git knows them, since the package and the website use them as they are.
_IN_USE = ["ecpaper/**/*.py", "book/_static/**/*"]
# Without git, these count as well. They cover a reader's new files, and a copy that has no list.
_BY_KIND = [
    *(f"ecpaper/**/*.{kind}" for kind in ("html", "mplstyle", "pyi", "sty", "typed")),
    *("book/*.bib", "book/*.toml"),
    *("tests/**/*.py", ".ci/*", ".github/**/*.yml"),
    *("_config.yml", "_toc.yml", "environment.yml", "requirements*.lock", "Makefile"),
    *("pyproject.toml", "hatch_build.py", "README.md", "LICENSE", "CITATION.cff"),
]


def files(root: Path) -> list[str]:
    """The project's files that exist, as paths from `root`."""
    names = _tracked(root) or listed(root) | _matching(root, _BY_KIND)
    names |= _matching(root, _IN_USE) | _pages(root)
    return sorted(name for name in names if (root / name).is_file())


def listed(root: Path) -> set[str]:
    if not (root / LIST).exists():
        return set()
    return set((root / LIST).read_text("utf-8").splitlines())


def as_list(names: Iterable[str]) -> bytes:
    return "".join(f"{name}\n" for name in sorted(names)).encode()


def _tracked(root: Path) -> set[str]:
    if not (root / ".git").exists():  # git would otherwise ask a repository further up
        return set()
    try:
        found = subprocess.run(["git", "ls-files", "-z"], cwd=root, capture_output=True).stdout
    except OSError:
        return set()
    return set(filter(None, found.decode().split("\0")))


def _pages(root: Path) -> set[str]:
    pages = re.findall(r"book/[\w/.-]+", (root / "_toc.yml").read_text("utf-8"))
    return {page + suffix for page in pages for suffix in (".ipynb", ".md")}


def _matching(root: Path, patterns: list[str]) -> set[str]:
    found = (path.relative_to(root) for pattern in patterns for path in root.glob(pattern))
    return {path.as_posix() for path in found if not _is_litter(path)}


def _is_litter(path: Path) -> bool:
    """What editors and file managers leave: checkpoints, backups, `.DS_Store`."""
    return path.name.endswith("~") or any(part.startswith(".") for part in path.parts[1:])
