"""A Jupyter kernel that reads none of the user's settings and writes only to a scratch folder."""

import contextlib
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient

from .._extra import FIGURE_STYLE
from . import BuildError

_FOLDERS = "IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "MPLCONFIGDIR", "XDG_CACHE_HOME", "TMPDIR"
# These would restyle the figures, run foreign code, skip the checks, or fail on a deprecation.
_UNWANTED = FIGURE_STYLE, "MATPLOTLIBRC", "PYTHONSTARTUP", "PYTHONOPTIMIZE", "PYTHONWARNINGS"
# What outlives a reset is libraries, which the collector need not search again. matplotlib lists
# its fonts here, unheard: if that is slow it says so, which would count as a notebook's warning.
_RESET = "import matplotlib.font_manager; get_ipython().reset(); __import__('gc').freeze()"
_ATTEMPTS = 3
_SECONDS_TO_START = 60
_SECONDS_FOR_A_CELL = 900


def environment(scratch: str) -> dict[str, str]:
    """The variables of a process that may import matplotlib."""
    return {
        **{name: value for name, value in os.environ.items() if name not in _UNWANTED},
        **dict.fromkeys(_FOLDERS, scratch),
        **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }


@contextlib.contextmanager
def start(work: Path, variables: dict[str, str]) -> Iterator[NotebookClient]:
    """Jupyter picks free ports, and the kernel binds them later. If one is gone, start again."""
    for _ in range(_ATTEMPTS):
        with tempfile.TemporaryDirectory(dir=work) as scratch:
            log = Path(scratch) / "kernel.log"
            with _launched(scratch, variables, log) as client:
                if _answers(client, log):
                    yield client
                    return
            said = log.read_text("utf-8", "replace").strip().splitlines()
    raise BuildError(f"Jupyter's kernel did not start: {said[-1] if said else 'it never answered'}")


def reset(client: Any) -> None:
    """Forget the last notebook."""
    client.wait_for_reply(client.kc.execute(_RESET, silent=True))
    client.reset_execution_trackers()


def kill(client: Any) -> None:
    """End the kernel from another thread. Whoever waits for it finds out within a second."""
    if provisioner := getattr(client.km, "provisioner", None):  # it may have ended already
        run_sync(provisioner.kill)()


@contextlib.contextmanager
def _launched(scratch: str, variables: dict[str, str], log: Path) -> Iterator[NotebookClient]:
    # The connection file holds the kernel's key, so Jupyter wants it readable by its owner alone.
    # The output folder may lie on a disk that cannot do that.
    with tempfile.TemporaryDirectory(prefix="ecpaper-") as private, log.open("wb") as errors:
        # With no folder of kernels to search, "python3" is the interpreter that runs this code.
        manager = AsyncKernelManager(
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[], data_dir=scratch),
            connection_file=str(Path(private) / "kernel.json"),
        )
        client = _client(manager)
        try:
            client.start_new_kernel(
                env=environment(scratch) | variables, cwd=scratch, stderr=errors
            )
        except RuntimeError as error:
            if "Permissions" not in str(error):
                raise
            raise BuildError(
                f"Jupyter cannot keep its key private in {Path(private).parent}; "
                "set TMPDIR to a folder on a disk that has Unix permissions"
            ) from None
        client.kc = manager.client()  # or else nbclient would wait for the kernel in its own way
        with client.setup_kernel(cleanup_kc=True):
            yield client


def _client(manager: AsyncKernelManager) -> NotebookClient:
    return NotebookClient(
        nbformat.v4.new_notebook(),
        manager,
        timeout=_SECONDS_FOR_A_CELL,
        record_timing=False,
        coalesce_streams=True,
        extra_arguments=["--log-level=ERROR"],
        shutdown_kernel="immediate",
    )


def _answers(client: Any, log: Path) -> bool:
    """Wait for the kernel. One that has lost a port says so, but may then hang instead of exit."""

    def lost_a_port() -> bool:
        return b"ZMQError" in log.read_bytes()

    client.kc.allow_stdin = False
    client.kc.start_channels()
    deadline = time.monotonic() + _SECONDS_TO_START
    while time.monotonic() < deadline and run_sync(client.km.is_alive)() and not lost_a_port():
        # A ValueError is a message from another kernel, which has taken the port.
        with contextlib.suppress(RuntimeError, ValueError):
            run_sync(client.kc.wait_for_ready)(timeout=1)
            return not lost_a_port()
    return False
