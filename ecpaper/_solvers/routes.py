"""Which solver finds which effective capacity.

    the service                  the long run     a horizon of k slots
    rounds of one packet         one_mode         horizon, on the cycles that one_mode lists
    the same, with modes         modulated        horizon, on the cycles that modulated lists
    a table of cycles            several_modes    horizon

A point is one theta or psi, and `link` says which link of `service` it belongs to. Both are flat
arrays, with one entry for each point.
"""

from types import ModuleType

import numpy as np

from .._numerics import Array
from .._service import Cycles, Modulated, Service
from . import horizon, modulated, one_mode, several_modes

# Horizons between two of these share a table of cycles: the longest one's serves them all.
_BANDS = 16, 256, 4096, one_mode.MAX_ROUNDS


def capacity(
    service: Service,
    link: Array,
    theta: Array | None = None,
    psi: Array | None = None,
    slots: Array | None = None,
) -> Array:
    """The effective capacity at each theta or psi; at 0, the throughput."""
    if psi is not None:
        return _at_psi(service, link, psi)
    assert theta is not None
    if slots is not None:
        return _over_horizon(service, link, theta, slots.astype(np.int64))
    return _solver(service).long_run(service, link, theta, is_psi=False)


def _at_psi(service: Service, link: Array, psi: Array) -> Array:
    """The solvers take psi > 0 only. psi = 0 is the same as theta = 0."""
    solver = _solver(service)
    if psi.all():
        return solver.long_run(service, link, psi, is_psi=True)

    out = np.empty(len(psi))
    zero = psi == 0
    out[zero] = solver.long_run(service, link[zero], psi[zero], is_psi=False)
    positive = ~zero
    if positive.any():
        out[positive] = solver.long_run(service, link[positive], psi[positive], is_psi=True)
    return out


def _over_horizon(service: Service, link: Array, theta: Array, slots: Array) -> Array:
    solver = _solver(service)
    out = np.empty(len(theta))
    bands = np.searchsorted(_BANDS, slots)
    for band in set(bands.tolist()):
        in_band = np.flatnonzero(bands == band)
        longest = int(slots[in_band].max())
        groups = solver.horizon_cycles(service, link[in_band], theta[in_band], longest)
        for group, cycles in groups:
            points = in_band[group]
            out[points] = horizon.capacity(cycles, theta[points], slots[points])
    return out


def _solver(service: Service) -> ModuleType:
    """Each has a `long_run` for the capacity, and a `horizon_cycles` for the table of a horizon."""
    if isinstance(service, Cycles):
        return several_modes
    if isinstance(service.channel, Modulated):
        return modulated
    return one_mode
