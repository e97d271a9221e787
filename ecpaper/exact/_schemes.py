"""Each scheme's cycles in mpmath, written afresh from its protocol. One rule for each class."""

from functools import singledispatch
from itertools import pairwise, product
from typing import Any, NamedTuple

from ..channels import Erasure, MarkovChannel
from ..schemes import Arq, GilbertElliottArq, Harq, Link, MultilayerArq, NetworkCodedArq, Scheme
from . import _markov
from ._channels import failures
from ._gains import received_snr
from ._series import mp


class Cycle(NamedTuple):
    """After so many slots it delivers `reward`, and the mode has gone from `start` to `end`."""

    slots: int
    reward: Any
    start: int
    end: int
    probability: Any
    cut: bool = False  # it stands for all the longer cycles of a scheme with no limit


@singledispatch
def cycles_of(scheme: Link, longest: int) -> list[Cycle]:
    """The cycles of one link. A scheme with no limit is cut after `longest` slots."""
    raise NotImplementedError(f"ecpaper.exact has no rule for the scheme {type(scheme).__name__}")


@cycles_of.register
def _general(scheme: Scheme, longest: int) -> list[Cycle]:
    table = scheme.transitions
    rate = mp.mpf(scheme.rate)
    totals = [mp.fsum(table[:, :, start].flat) for start in range(table.shape[2])]
    cycles = []
    for m, packets, start, end in product(*map(range, table.shape)):
        probability = table[m, packets, start, end].item() / totals[start]
        cycles.append(Cycle(m + 1, packets * rate, start, end, probability))
    return cycles


@cycles_of.register
def _one_packet(scheme: Arq | Harq, longest: int) -> list[Cycle]:
    rate = mp.mpf(scheme.rate)
    chain = _markov.chain_of(scheme.channel)
    # With nothing to combine, the limit makes no difference.
    if isinstance(scheme, Arq) or all(isinstance(state, Erasure) for state in chain.states):
        return _rounds(chain, rate, 1, "rr")
    cycles = _rounds(chain, rate, scheme.limit or longest, scheme.combining)
    if scheme.limit:
        return cycles
    # With no limit, a packet that was given up here would have been delivered later.
    return [c._replace(reward=rate, cut=c.reward != rate) for c in cycles]


def _rounds(chain: _markov.Chain, rate: Any, limit: int, combining: str) -> list[Cycle]:
    """A packet is decoded in one of `limit` rounds, or given up after the last."""
    q = _markov.undecoded(chain, rate, limit, combining)
    pairs = list(product(range(len(chain.states)), repeat=2))
    cycles = [Cycle(limit, 0, i, j, q[limit][i, j]) for i, j in pairs]
    for m in range(1, limit + 1):
        sent = q[m - 1] * chain.moves  # round m takes place, and leaves the chain in state j
        for i, j in pairs:
            decoded = sent[i, j] - q[m][i, j]
            only_rounding = decoded <= 1e4 * mp.eps * sent[i, j]
            cycles.append(Cycle(m, rate, i, j, mp.zero if only_rounding else decoded))
    return cycles


@cycles_of.register
def _gilbert_elliott(scheme: GilbertElliottArq, longest: int) -> list[Cycle]:
    worsen = float(scheme.good_to_bad)
    recover = float(scheme.bad_to_good)
    moves = [[1 - worsen, worsen], [recover, 1 - recover]]
    chain = _markov.chain_of(MarkovChannel([scheme.good, scheme.bad], moves))
    return _rounds(chain, mp.mpf(scheme.rate), 1, "rr")


@cycles_of.register
def _network_coded(scheme: NetworkCodedArq, longest: int) -> list[Cycle]:
    """The mode is the number of packets that only the wrong user has received."""
    rate = mp.mpf(scheme.rate)
    (q,) = failures(scheme.channel, rate, 1)
    chance = {False: q, True: 1 - q}  # that a user decodes the slot, or does not
    cycles = []
    for overheard, addressee, other in product(range(3), chance, chance):
        if overheard == 2:  # an XOR serves both users
            packets = addressee + other
            after = 2 - packets
        else:
            packets = int(addressee)
            after = overheard + (other and not addressee)
        probability = chance[addressee] * chance[other]
        cycles.append(Cycle(1, packets * rate, overheard, after, probability))
    return cycles


@cycles_of.register
def _multilayer(scheme: MultilayerArq, longest: int) -> list[Cycle]:
    law = received_snr(scheme.channel)
    rates = [mp.mpf(rate) for rate in scheme.rates]
    powers = [mp.mpf(power) / mp.fsum(scheme.powers) for power in scheme.powers]
    fewer = [mp.zero]  # fewer[l] is the probability of decoding fewer than l layers
    for layer, rate in enumerate(rates):
        sinr = 2 ** (rate / law.code_rate) - 1
        margin = powers[layer] - sinr * mp.fsum(powers[layer + 1 :])
        if not rate:
            fails = 0
        elif margin > 0:
            (fails,) = law.gain.sum_cdfs(sinr / margin / law.scale, 1)
        else:  # the later layers drown it at any SNR
            fails = 1
        fewer.append(max(fewer[-1], fails))
    exactly = [b - a for a, b in pairwise([*fewer, mp.one])]
    return [Cycle(1, mp.fsum(rates[:n]), 0, 0, chance) for n, chance in enumerate(exactly)]
