"""Random links over the whole promised range, for Hypothesis."""

import numpy as np
import pytest
from hypothesis import strategies as st

import ecpaper as ec

SLACK = 1 + 1e-9


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=1e-305)


def decades(low, high):
    return st.floats(low, high).map(lambda x: 10**x)


snr = st.floats(-20, 60)
rate = st.sampled_from([0.1, 0.5, 1, 2, 4, 8])
theta = decades(-12, 3)
probability = st.sampled_from([0, 1]) | st.floats(0.01, 0.99) | decades(-15, 0)
RATIONAL = [([1], [1, 2]), ([2], [2, 3]), ([3, 2], [3, 4]), ([5], [5, 7, 3])]

# A fading law maps an SNR to a channel.
gamma = st.one_of(
    st.just(ec.Rayleigh),
    st.floats(0.5, 8).map(lambda m: lambda snr_db: ec.Nakagami(snr_db, m)),
    st.tuples(st.integers(1, 4), st.integers(1, 2), st.just(1), st.sampled_from([0.75, 1])).map(
        lambda antennas: lambda snr_db: ec.Ostbc(snr_db, *antennas)
    ),
)
fading = st.one_of(
    gamma,
    st.sampled_from(RATIONAL).map(lambda pq: lambda snr_db: ec.MatrixExponential(snr_db, *pq)),
    decades(-2, 3).map(lambda k: lambda snr_db: ec.Rician(snr_db, k)),
)


ON_FADING = ec.Arq, ec.Harq, ec.NetworkCodedArq, ec.GilbertElliottArq, ec.MultilayerArq


@st.composite
def by_snr(draw, laws=fading, limits=(2, 3, 8, 64, 1000, None), kinds=ON_FADING):
    """A function from the SNR to a scheme."""
    kind, law, size = draw(st.sampled_from(kinds)), draw(laws), draw(rate)
    if kind is ec.Harq:
        limit = draw(st.sampled_from(limits))
        return lambda x: kind(law(x), size, limit)
    if kind is ec.GilbertElliottArq:
        changes = draw(probability), draw(probability)
        return lambda x: kind(law(x), law(np.subtract(x, 10)), *changes, size)
    if kind is ec.MultilayerArq:
        return lambda x: kind(law(x), [size / 4, size], [0.9, 0.1])
    return lambda x: kind(law(x), size)


@st.composite
def general(draw):
    """A sparse table, so that chains are often periodic or have unreachable modes."""
    rng, modes = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(1, 4))
    shape = draw(st.integers(1, 3)), draw(st.integers(2, 3)), modes, modes
    p = rng.random(shape) ** draw(st.sampled_from([1, 20])) * (rng.random(shape) < 0.3)
    for mode in range(modes):
        p[-1, 1, mode, rng.integers(modes)] += not p[:, :, mode].any()
    return ec.Scheme(p / p.sum(axis=(0, 1, 3))[:, None], draw(rate))


@st.composite
def chain(draw, states):
    """Often sparse, so periodic, absorbing and unreachable states occur."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    p = rng.random((states, states)) * (rng.random((states, states)) < 0.7)
    p[range(states), rng.integers(states, size=states)] += ~p.any(axis=1)
    p += np.eye(states) * draw(st.sampled_from([0, 0, 10, 1e9]))
    return p / p.sum(axis=1, keepdims=True)


@st.composite
def markov(draw, limits=(1, 2, 3, 8), snr=snr):
    """HARQ over any mixture of the states that it can combine."""
    laws = st.sampled_from(
        [ec.Rayleigh, lambda x: ec.Nakagami(x, 2), lambda x: ec.Ostbc(x, 3)]
        + [lambda x, pq=pq: ec.MatrixExponential(x, *pq) for pq in RATIONAL]
    )
    state = st.builds(lambda law, x: law(x), laws, snr) | st.builds(ec.Erasure, probability)
    states = draw(st.lists(state, min_size=2, max_size=3))
    channel = ec.MarkovChannel(states, draw(chain(len(states))))
    return ec.Harq(channel, draw(st.sampled_from([0.5, 2, 4])), draw(st.sampled_from(limits)))


def each_kind(**options):
    """A strategy for each kind of scheme. Left to choose, Hypothesis never draws some of them."""
    failures = st.lists(probability, min_size=1, max_size=5).map(lambda q: sorted(q)[::-1])
    return {
        kind.__name__: st.builds(lambda make, x: make(x), by_snr(kinds=[kind], **options), snr)
        for kind in ON_FADING
    } | {
        "measured": st.builds(ec.Harq.from_failures, failures, rate),
        "coded erasures": st.builds(ec.NetworkCodedArq, st.builds(ec.Erasure, probability), rate),
        "Scheme": general(),
    }


def schemes(**options):
    return st.one_of(*each_kind(**options).values())
