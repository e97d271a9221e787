"""`--style`: the look of the figures, checked before any notebook runs."""

import os
import subprocess
import sys
import tempfile

from . import BuildError, SettingError, kernel

NAMED = "column", "page"
_REFUSED = 2
_LOAD = f"""
import sys
from ecpaper.plotting import _styles
try:
    _styles.load(sys.argv[1])
except ValueError as error:
    print(error)
    sys.exit({_REFUSED})
"""


def checked(style: str | None) -> str | None:
    """The style as a kernel needs it, which works in another folder."""
    if style is None or style in NAMED:
        return style
    path = os.path.expanduser(style)
    # In a process of its own, since matplotlib would write its font cache in the user's home.
    with tempfile.TemporaryDirectory(prefix="ecpaper-") as scratch:
        run = subprocess.run(
            [sys.executable, "-P", "-c", _LOAD, path],
            env=kernel.environment(scratch) | {"PYTHONIOENCODING": "utf-8:backslashreplace"},
            capture_output=True,
            encoding="utf-8",
        )
    if run.returncode == _REFUSED:
        raise SettingError(f"--{run.stdout.strip()}")  # each refusal starts with "style"
    if run.returncode:
        last_line = run.stderr.strip().rpartition("\n")[2]
        raise BuildError(f"--style {style} could not be checked: {last_line}")
    return os.path.abspath(path)
