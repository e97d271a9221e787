"""An output folder that removes only the files that it made.

A manifest lists each such file with its SHA-256. A file that is not listed, or that was changed
since, belongs to the user; if it is in the way, it is moved to `set-aside`.
"""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

import filelock

from . import BuildError

MANIFEST = ".ecpaper-files.json"
_LOCK = ".ecpaper-lock"


def owns(out: Path, name: str) -> bool:
    """Whether an earlier run made this file, and nobody has changed it."""
    return _unchanged(out / name, _made(out).get(name))


def withdraw(out: Path, names: Iterable[str], *folders: str) -> None:
    """Take away these files, and all that an earlier run made in `folders`."""
    with _locked(out):
        _clear(out, set(names), *folders)


def publish(out: Path, files: dict[str, Path], *folders: str) -> None:
    """Move finished files to these names, all or none, replacing what a run made in `folders`."""
    digests = {name: _digest(path) for name, path in files.items()}
    with _locked(out):
        _clear(out, set(files), *folders)
        try:
            _record(out, _made(out) | digests)
            for name, path in files.items():
                (out / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(path, out / name)
        except BaseException:
            _clear(out, set(files))
            raise


@contextlib.contextmanager
def _locked(out: Path) -> Iterator[None]:
    """One run at a time reads and rewrites the manifest."""
    try:
        with filelock.SoftFileLock(out / _LOCK, timeout=30):
            yield
    except filelock.Timeout:
        raise BuildError(f"another run holds {out / _LOCK}; if there is none, delete it") from None


def _clear(out: Path, names: set[str], *folders: str) -> None:
    made = _made(out)
    prefixes = tuple(f"{folder}/" for folder in folders)
    for name in list(made):
        if name in names or name.startswith(prefixes):
            _remove(out, name, made.pop(name))

    # In the way is whatever has a result's name, and any file where a folder must be.
    parents = {parent.as_posix() for name in names for parent in Path(name).parents}
    blocked = names | {name for name in parents if not (out / name).is_dir()}
    if (out / MANIFEST).is_dir():
        blocked.add(MANIFEST)
    _set_aside(out, [name for name in blocked if os.path.lexists(out / name)])
    _record(out, made)


def _remove(out: Path, name: str, digest: str) -> None:
    """An unchanged file, and the folders that it leaves empty, but for `html` and `figures`."""
    if _unchanged(out / name, digest):
        (out / name).unlink()
        with contextlib.suppress(OSError):
            for folder in Path(name).parents[:-2]:
                (out / folder).rmdir()


def _set_aside(out: Path, names: list[str]) -> None:
    if not names:
        return
    top = out / "set-aside"
    while os.path.lexists(top) and not top.is_dir():
        top = top.with_name(f"{top.name}_")
    numbered = (top / str(number) for number in itertools.count(1))
    aside = next(folder for folder in numbered if not os.path.lexists(folder))
    print(f"Files that ecpaper did not make are in the way; moving them to {aside}")
    for name in names:
        (aside / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(out / name, aside / name)


def _made(out: Path) -> dict[str, str]:
    try:
        files = json.loads((out / MANIFEST).read_text(encoding="utf-8"))["files"]
        return {name: digest for name, digest in files.items() if _stays_inside(Path(name))}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}  # without a manifest, every file counts as the user's


def _stays_inside(name: Path) -> bool:
    return not name.anchor and ".." not in name.parts


def _record(out: Path, made: dict[str, str]) -> None:
    """Through a draft, so that a run which is stopped leaves a whole manifest."""
    draft = out / f"{MANIFEST}.new"
    try:
        draft.write_text(json.dumps({"files": made}, indent=0), encoding="utf-8")
        draft.replace(out / MANIFEST)
    finally:
        draft.unlink(missing_ok=True)


def _unchanged(path: Path, digest: str | None) -> bool:
    return path.is_file() and not path.is_symlink() and _digest(path) == digest


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
