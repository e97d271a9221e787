"""Effective capacity of retransmission schemes.

Time is in slots, rates are in b/Hz/s and SNR is in dB.

>>> import ecpaper as ec
>>> link = ec.Harq(ec.Rayleigh(snr_db=20), rate=4, limit=4)
>>> round(link.throughput(), 4), round(link.effective_capacity(theta=0.5), 4)
(3.4783, 2.9705)
"""

import importlib as _importlib
import typing as _typing

from ._trace.read import read_trace
from .channels import (
    Channel,
    Erasure,
    MarkovChannel,
    MatrixExponential,
    Nakagami,
    Ostbc,
    Rayleigh,
    Rician,
)
from .delay import delay_violation, guaranteed_rate, max_source_rate, qos_parameter
from .optimize import best_rate
from .schemes import Arq, GilbertElliottArq, Harq, Link, MultilayerArq, NetworkCodedArq, Scheme

__version__ = "0.2.0"
__all__ = [
    "Arq",
    "Channel",
    "Erasure",
    "GilbertElliottArq",
    "Harq",
    "Link",
    "MarkovChannel",
    "MatrixExponential",
    "MultilayerArq",
    "Nakagami",
    "NetworkCodedArq",
    "Ostbc",
    "Rayleigh",
    "Rician",
    "Scheme",
    "best_rate",
    "delay_violation",
    "guaranteed_rate",
    "max_source_rate",
    "qos_parameter",
    "read_trace",
]

# These load on first use, since some are slow to import or need the `book` extra.
_MODULES = "checks", "exact", "formulas", "plotting", "simulate"

if _typing.TYPE_CHECKING:
    from . import checks, exact, formulas, plotting, simulate  # noqa: F401
else:  # a type checker that saw `__getattr__` would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'ecpaper' has no attribute {name!r}")
        try:
            return _importlib.import_module(f".{name}", __name__)
        except ModuleNotFoundError as error:  # `hasattr` and `help` survive only an AttributeError
            raise AttributeError(str(error)) from error

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULES})
