"""Each protocol's rules for one slot, played on drawn fading gains by many links at once."""

from functools import singledispatch

import numpy as np
from numpy.random import Generator

from .._numerics import Array, Values
from ..channels import Channel, MarkovChannel
from ..schemes import Arq, GilbertElliottArq, Harq, Link, MultilayerArq, NetworkCodedArq, Scheme
from ._channels import bits, decodes, draw_snr
from ._state import MODE, ROUNDS, ROWS, fresh


def mode_transitions(scheme: Link) -> Array:
    """The transition matrix of the mode."""
    match scheme:
        case Arq() | Harq() if isinstance(scheme.channel, MarkovChannel):
            return scheme.channel.transitions
        case GilbertElliottArq(good_to_bad=worsen, bad_to_good=recover):
            return np.array([[1 - worsen, worsen], [recover, 1 - recover]])
        case Scheme():
            return scheme.transitions.sum(axis=(0, 1))
    return np.ones((1, 1))


def waiting_rows(scheme: Link) -> int:
    """How many of the state's first rows stand still while the queue is empty."""
    if isinstance(scheme, Scheme) and len(scheme.transitions) > 1:
        return ROWS
    if isinstance(scheme, Harq):
        return MODE  # all before the mode: the packet waits, and the channel moves on
    return 0


@singledispatch
def step(scheme: Link, state: Array, rng: Generator) -> Array:
    """Play one slot: change the states in place, and return what each link delivered."""
    name = type(scheme).__name__
    raise NotImplementedError(f"ecpaper.simulate has no rule for the scheme {name}")


@step.register
def _one_packet(scheme: Arq | Harq, state: Array, rng: Generator) -> Array:
    limit, combining = (scheme.limit, scheme.combining) if isinstance(scheme, Harq) else (1, "rr")
    decoded = decodes(scheme.channel, scheme.rate, state, combining, rng)
    state[ROUNDS] += 1
    goes_on = ~decoded & (state[ROUNDS] < (limit or np.inf))
    state[:MODE] *= goes_on  # the other links start a new packet, with nothing stored
    return scheme.rate * decoded


@step.register
def _network_coded(scheme: NetworkCodedArq, state: Array, rng: Generator) -> Array:
    """Arrays are [user, link]. A user's row says that the other one has overheard its packet."""
    overheard = state[:2] > 0
    hears = _decodes_alone(scheme.channel, scheme.rate, overheard.size, rng)
    hears = hears.reshape(overheard.shape)
    sends_xor = overheard.all(axis=0)
    # Without an XOR the first user is served, unless its packet is waiting for one.
    addressed = np.array([~overheard[0], overheard[0]]) | sends_xor
    delivered = addressed & hears
    other_hears = hears[::-1]
    state[:2] = (overheard | (addressed & other_hears)) & ~delivered
    return scheme.rate * delivered.sum(axis=0)


@step.register
def _gilbert_elliott(scheme: GilbertElliottArq, state: Array, rng: Generator) -> Array:
    bad = state[MODE] > 0
    decodes_if_good = _decodes_alone(scheme.good, scheme.rate, len(bad), rng)
    decodes_if_bad = _decodes_alone(scheme.bad, scheme.rate, len(bad), rng)
    changes = rng.random(len(bad)) < np.where(bad, scheme.bad_to_good, scheme.good_to_bad)
    state[MODE] = bad ^ changes
    return scheme.rate * np.where(bad, decodes_if_bad, decodes_if_good)


@step.register
def _multilayer(scheme: MultilayerArq, state: Array, rng: Generator) -> Array:
    snr = draw_snr(scheme.channel, state.shape[1], rng)
    still_decoding = np.ones(len(snr), bool)
    delivered = np.zeros(len(snr))
    for layer, rate in enumerate(scheme.rates):
        interference = scheme.powers[layer + 1 :].sum() * snr
        sinr = scheme.powers[layer] * snr / (1 + interference)
        still_decoding &= bits(scheme.channel, sinr) >= rate
        delivered += rate * still_decoding
    return delivered


@step.register
def _general(scheme: Scheme, state: Array, rng: Generator) -> Array:
    """Draw a whole cycle from the table, and count down its slots. No gain is drawn."""
    slots_left, packets, mode = state
    starts_a_cycle = slots_left == 0
    old_mode = mode.copy()
    for start in range(scheme.transitions.shape[2]):
        table = scheme.transitions[:, :, start]
        here = starts_a_cycle & (old_mode == start)
        drawn = rng.choice(table.size, here.sum(), p=table.ravel() / table.sum())
        slots_left[here], packets[here], mode[here] = np.unravel_index(drawn, table.shape)
    slots_left -= ~starts_a_cycle  # a cycle that was just drawn has counted this slot already
    return scheme.rate * packets * (slots_left == 0)


def _decodes_alone(channel: Channel, rate: Values, size: int, rng: Generator) -> Array:
    """Whether single transmissions are decoded on their own."""
    return decodes(channel, rate, fresh(size), "rr", rng)
