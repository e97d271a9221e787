"""Run TeX on the file that Sphinx wrote, and read its log. `ecpaper pdf` calls this."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from . import BuildError

# What `ecpaper.sty` needs: one file from each of Debian's packages, with that package.
_FILES = {
    "fncychap.sty": "texlive-latex-extra",
    "pzdr.tfm": "texlive-fonts-recommended",
    "FreeSerif.otf": "fonts-freefont-otf",
    "DejaVuSansMono.ttf": "fonts-dejavu-core",
    "DejaVuSansMono-Oblique.ttf": "fonts-dejavu-extra",
}
_ADVICE = (
    "install TeX Live or MacTeX in full, or on Debian and Ubuntu: "
    f"apt install --no-install-recommends texlive-xetex {' '.join(_FILES.values())}"
)
_MOST_PASSES = 6
# TeX goes on after these, and would leave a blank or a dead link.
_FAULT = re.compile(r"^Missing character: .*|(?:Hyper reference|Reference) `.*undefined", re.M)
_ERROR = re.compile(r"^! (.*)(?s:.*?^l\.\d+ ([^\n]*))?", re.M)
_TOO_WIDE = re.compile(r"^Overfull \\hbox \((\d\d+)\.\d+pt too wide\)(?s:.*?)\[(\d+)[\]\s]", re.M)


def require() -> None:
    """Say what to install before any notebook runs."""
    missing = [name for name in ("xelatex", "xdvipdfmx", "kpsewhich") if not shutil.which(name)]
    if not missing:
        found = subprocess.run(["kpsewhich", *_FILES], capture_output=True).stdout
        missing = [name for name in _FILES if name.encode() not in found]
    if missing:
        raise BuildError(f"pdf needs {missing[0]}; {_ADVICE}")


def typeset(source: Path) -> Path:
    """Repeat until the page numbers stand still.

    latexmk would do that too, but its own children go on running when it is stopped.
    """
    earlier_labels = None
    for _ in range(_MOST_PASSES):
        log = _run(["xelatex", "-no-pdf", "-interaction=nonstopmode", "-halt-on-error"], source)
        labels = source.with_suffix(".aux").read_bytes()
        if labels == earlier_labels:
            break
        earlier_labels = labels
    else:
        raise BuildError("the PDF did not build: its page numbers do not settle")
    _read_log(log)
    _run(["xdvipdfmx", "-E"], source.with_suffix(".xdv"))
    return source.with_suffix(".pdf")


def _read_log(log: str) -> None:
    if faults := dict.fromkeys(_FAULT.findall(log)):
        print(*faults, sep="\n", file=sys.stderr)
        raise BuildError("the PDF lacks a character or the target of a link; see above")
    for points, page in _TOO_WIDE.findall(log):
        print(f"A line near page {page} runs {points} pt into the margin", file=sys.stderr)


def _run(command: list[str], file: Path) -> str:
    # TeX sees only a bare file name, since it would read a % or a # in a path as its own.
    run = subprocess.run(
        [*command, file.name],
        cwd=file.parent,
        env={**os.environ, "max_print_line": "10000"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    if run.returncode:
        raise BuildError(f"the PDF did not build: {_reason(run.stdout)}")
    return run.stdout


def _reason(log: str) -> str:
    error = _ERROR.search(log)
    if error is None:
        return log.strip()[-500:]
    message, place = error.groups()
    return f"{message} at: {place}" if place else message
