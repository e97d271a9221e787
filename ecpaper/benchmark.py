"""Time the solvers beside the paper's recipes: `python -m ecpaper.benchmark`."""

import platform
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy
from scipy import special
from scipy.optimize import elementwise

import ecpaper as ec

from ._numerics import Array

__all__: list[str] = []

_RATE = 4.0


def _coefficients(snr_db: Any, theta: Any, limit: int) -> Array:
    """The a_m of Corollary 1 for repetition in Rayleigh fading, along the last axis."""
    snr = 10 ** (np.asarray(snr_db)[..., None] / 10)
    threshold = (2**_RATE - 1) / snr
    q = special.gammainc(np.arange(1, limit + 1), threshold)
    successes = -np.diff(q, prepend=1)
    a = successes * np.exp(-np.asarray(theta)[..., None] * _RATE)
    a[..., -1] += q[..., -1]
    return a


def _by_eigenvalues(snr_db: Any, theta: Any, limit: int) -> Array:
    """The companion matrix, with one batched `eigvals`."""
    a = _coefficients(snr_db, theta, limit)
    companion = np.zeros((*a.shape, limit))
    companion[...] = np.eye(limit, k=-1)
    companion[..., 0, :] = a
    return -np.log(_spectral_radius(companion)) / theta


def _spectral_radius(matrices: Array) -> Array:
    return abs(np.linalg.eigvals(matrices)).max(axis=-1)


def _by_roots(snr_db: Any, theta: Any, limit: int) -> Array:
    """The characteristic equation (31), as sum(a_m exp(m psi)) = 1, with scipy's `find_root`."""

    def log_sum(psi: Array, *a: Array) -> Array:
        x = np.exp(psi)
        total = np.zeros_like(psi)
        for a_m in a[::-1]:
            total = (total + a_m) * x
        return np.log(total)

    a = _coefficients(snr_db, theta, limit)
    by_round = tuple(np.moveaxis(a, -1, 0))
    bracket = 0, np.multiply(theta, _RATE)
    tolerances = {"xrtol": 1e-9}  # what ecpaper promises
    found = elementwise.find_root(log_sum, bracket, args=by_round, tolerances=tolerances)
    return found.x / theta


def _solver(snr_db: Any, theta: Any, limit: int) -> Array:
    link = ec.Harq(ec.Rayleigh(snr_db), _RATE, limit)
    return link.effective_capacity(theta)


def _chains(modes: int) -> dict[str, Array]:
    """Transition matrices that forget their state ever more slowly."""
    dense = np.random.default_rng(0).dirichlet(np.ones(modes), modes)
    steps = 0.1 * (np.eye(modes, k=1) + np.eye(modes, k=-1))
    return {
        "dense": dense,
        "sticky": 0.9 * np.eye(modes) + 0.1 * dense,
        "birth-death": _with_stays(steps),
    }


def _with_stays(moves: Array) -> Array:
    """The chain that stays where it is whenever it makes none of these moves."""
    return moves + np.diag(1 - moves.sum(axis=1))


def _slow_fading(states: int) -> ec.MarkovChannel:
    """Rayleigh fading at 10 dB in equally likely states, with a Doppler spread of 0.01 a slot."""
    state = np.arange(states)
    edges = -np.log(1 - state[1:] / states)  # the gains between neighbouring states
    medians = -np.log(1 - (state + 0.5) / states)
    crossings = 0.01 * states * np.sqrt(2 * np.pi * edges) * np.exp(-edges)
    moves = np.diag(crossings, 1) + np.diag(crossings, -1)
    channels = [ec.Rayleigh(10 + 10 * np.log10(gain)) for gain in medians]
    return ec.MarkovChannel(channels, _with_stays(moves))


def _markov_arq(failure: Array, moves: Array) -> ec.Link:
    states = [ec.Erasure(q) for q in failure]
    return ec.Arq(ec.MarkovChannel(states, moves), _RATE)


def _modes_by_eigenvalues(failure: Array, moves: Array, theta: Array) -> Array:
    """Theorem 1 for cycles of one slot, with one batched `eigvals`."""
    mgf = failure + (1 - failure) * np.exp(-theta[:, None] * _RATE)
    A = mgf[:, :, None] * moves
    return -np.log(_spectral_radius(A)) / theta


def _seconds(call: Callable[[], Any]) -> float:
    """The best of the runs in about half a second; of at least three, unless one takes 2 s."""
    first = timeit.timeit(call, number=1)
    if first >= 2:
        return first
    repeats = max(2, min(int(0.5 / first), 200))
    return min(first, *timeit.repeat(call, number=1, repeat=repeats))


def _milliseconds(function: Callable[..., Any], *args: Any, **kwargs: Any) -> float:
    return 1e3 * _seconds(partial(function, *args, **kwargs))


def _megabytes(call: Callable[[], Any]) -> float:
    tracemalloc.start()
    call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def _harq_sweeps() -> None:
    sweeps = {
        "SNR": (np.linspace(0, 30, 10_000), 0.5),
        "theta": (10.0, np.geomspace(1e-3, 2, 10_000)),
        "both": (np.linspace(0, 30, 100)[:, None], np.geomspace(1e-3, 2, 100)),
    }
    print("\n10,000 points, in ms  eigvals  find_root  ecpaper   ratios")
    for limit in (4, 32):
        for name, (snr_db, theta) in sweeps.items():
            eigvals = _milliseconds(_by_eigenvalues, snr_db, theta, limit)
            find_root = _milliseconds(_by_roots, snr_db, theta, limit)
            ours = _milliseconds(_solver, snr_db, theta, limit)
            times = f"{eigvals:8.1f} {find_root:10.1f} {ours:8.2f}"
            ratios = f"{eigvals / ours:5.0f} {find_root / ours:4.1f}"
            print(f"M={limit:<3} {name:14} {times} {ratios}")

    print("\nA sweep over SNR at M=8")
    for points in (10**4, 10**5, 10**6):
        snr_db = np.linspace(0, 30, points)
        call = partial(_solver, snr_db, theta=0.5, limit=8)
        print(f"{points:9,} points {_milliseconds(call):8.1f} ms {_megabytes(call):6.0f} MB")


def _sweeps_with_modes() -> None:
    print("\nARQ, 1,000 thetas, in ms  eigvals  ecpaper  ratio")
    theta = np.geomspace(1e-3, 2, 1000)
    for modes in (3, 8, 32, 64):
        failure = np.linspace(0.01, 0.9, modes)
        for name, moves in _chains(modes).items():
            link = _markov_arq(failure, moves)
            eigvals = _milliseconds(_modes_by_eigenvalues, failure, moves, theta)
            ours = _milliseconds(link.effective_capacity, theta)
            print(f"{modes:2} modes, {name:14} {eigvals:8.1f} {ours:8.1f} {eigvals / ours:6.1f}")


def _single_calls() -> None:
    print("\nOne call, in ms      theta=0.5  psi=0.5  1e3 slots  1e6 slots  1e9 slots")
    channel = ec.Rayleigh(10)
    links = {
        "ARQ": ec.Arq(channel, 2),
        "HARQ, M=4": ec.Harq(channel, _RATE, 4),
        "HARQ, persistent": ec.Harq(channel, _RATE),
        "incremental, M=4": ec.Harq(channel, _RATE, 4, "ir"),
        "network coded": ec.NetworkCodedArq(channel, 2),
        "Gilbert-Elliott": ec.GilbertElliottArq(channel, ec.Rayleigh(0), 0.1, 0.3, 2),
        "multilayer": ec.MultilayerArq(channel, [1, 1], [0.8, 0.2]),
    }
    requirements: list[dict[str, Any]] = [
        {"theta": 0.5},
        {"psi": 0.5},
        {"theta": 0.5, "slots": 10**3},
        {"theta": 0.5, "slots": 10**6},
        {"theta": 0.5, "slots": 10**9},
    ]
    for name, link in links.items():
        row = f"{name:18}"
        for requirement in requirements:
            row += f" {_milliseconds(link.effective_capacity, **requirement):10.2f}"
        print(row)


def _queues() -> None:
    persistent = ec.Harq(ec.Rayleigh(10), _RATE)
    time = _milliseconds(ec.delay_violation, persistent, delay=200, period="250/99")
    print(f"\nThe exact queue at 99% load: {time:.0f} ms")

    links: dict[str, ec.Link] = {}
    states = [ec.Rayleigh(snr_db) for snr_db in (20, 12, 6, 0)]
    for name, moves in _chains(4).items():
        channel = ec.MarkovChannel(states, moves)
        links[f" 4 modes, M=4, {name}"] = ec.Harq(channel, _RATE, 4)
    failure = np.linspace(0.01, 0.5, 64)
    for name, moves in _chains(64).items():
        links[f"64 modes, ARQ, {name}"] = _markov_arq(failure, moves)

    print(f"\n{'A deadline of 200 slots':27} {'delay_violation':>17} {'max_source_rate':>19}")
    print(f"{'':27} {'at 80% load':>17} {'for 1e-3':>19}")
    for name, link in links.items():
        period = _RATE / (0.8 * link.throughput())
        late = partial(ec.delay_violation, link, delay=200, period=period)
        rate = partial(ec.max_source_rate, link, delay=200, violation=1e-3)
        row = f"{name:27}"
        for call in (late, rate):
            row += f" {_seconds(call):7.2f} s {_megabytes(call):5.0f} MB"
        print(row)


def _long_packets() -> None:
    print("\nHARQ with memory, in s   max_source_rate: M=16  persistent   best_rate: M=32")
    blocked = ec.MarkovChannel([ec.Rayleigh(15), ec.Erasure(1)], [[0.999, 0.001], [0.01, 0.99]])
    cases = [
        (blocked, 1000, 1e-3),
        (_slow_fading(8), 100, 0.01),
        (_slow_fading(16), 2000, 1e-5),
    ]
    for channel, delay, violation in cases:
        truncated = ec.Harq(channel, rate=2, limit=16)
        persistent = ec.Harq(channel, rate=2)
        make_scheme = partial(ec.Harq, channel, limit=32)
        calls: list[Callable[[], Any]] = [
            partial(ec.max_source_rate, truncated, delay, violation),
            partial(ec.max_source_rate, persistent, delay, violation),
            partial(ec.best_rate, make_scheme, theta=0.5),
        ]
        row = f"{len(channel.states):2} states {'':19}"
        for call in calls:
            row += f" {_seconds(call):15.2f}"
        print(row)


def _fits() -> None:
    print("\nMarkovChannel.fit, choosing the number of states")
    rng = np.random.default_rng(0)
    for slots in (3_500, 35_000, 350_000):
        stay_lengths = rng.geometric(1 / 30, slots)
        failure_in_stay = rng.choice([0.01, 0.2, 0.8], slots)
        failure = failure_in_stay.repeat(stay_lengths)[:slots]
        trace = rng.random(slots) < failure
        fit = partial(ec.MarkovChannel.fit, trace)
        print(f"{slots:9,} slots {_seconds(fit):8.1f} s")


def _main() -> None:
    print(f"{platform.machine()}, Python {platform.python_version()}, ", end="")
    print(f"numpy {np.__version__}, scipy {scipy.__version__}")
    _harq_sweeps()
    _sweeps_with_modes()
    _single_calls()
    _queues()
    _long_packets()
    _fits()


if __name__ == "__main__":
    _main()
