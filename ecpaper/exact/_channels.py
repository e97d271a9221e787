"""Failure probabilities of channels without memory, for the mpmath witness."""

from typing import Any

from ..channels import Channel, Erasure
from ..channels._base import no_rule
from ..channels._erasure import Measured
from ._gains import ReceivedSnr, received_snr
from ._series import Series, Transform, cdfs, mp, powers, product


def failures(channel: Channel, rate: Any, rounds: int, combining: str = "rr") -> Series:
    """Q_1, ..., Q_rounds."""
    if channel._has_user_law:
        raise no_rule("ecpaper.exact", channel)
    if isinstance(channel, Erasure):
        return [mp.mpf(channel.probability) ** m for m in range(1, rounds + 1)]
    if isinstance(channel, Measured):
        return [mp.mpf(q) for q in channel.table[:rounds, channel.column]]
    law = received_snr(channel)
    nats = rate * mp.ln2 / law.code_rate
    if combining == "rr" or rounds == 1:
        return law.gain.sum_cdfs(mp.expm1(nats) / law.scale, rounds)
    return cdfs(lambda terms: powers(_information(law, terms), rounds), nats)


def _information(law: ReceivedSnr, terms: int) -> Transform:
    """The transform of ln(1 + scale * gain), from the series of the gain."""
    order = law.gain.order
    gain = law.gain.series(terms)
    # Each s**-a of the gain becomes scale**-a * gamma(s - a) / gamma(s). Horner's rule leaves the
    # factor for a = order, the transform of exp(z) * expm1(z)**(order - 1) / gamma(order).
    nested: Series = []
    for j in range(terms - 1, -1, -1):
        for i in range(1, len(nested)):
            nested[i] += (order + j + 1) * nested[i - 1]
        nested.insert(0, gain[j] * law.scale ** -(order + j))
    factor = [c * mp.rf(order + 1, j) for j, c in enumerate(_exprel_power(order, terms))]
    return Transform(order, product(nested, factor))


def _exprel_power(order: Any, terms: int) -> Series:
    """The Taylor series of (expm1(z) / z)**order, by Miller's recurrence."""
    base = [1 / mp.factorial(j + 1) for j in range(terms)]
    power = [mp.one]
    for n in range(1, terms):
        weights = [((order + 1) * j - n) * base[j] for j in range(1, n + 1)]
        power.append(mp.fdot(weights, power[::-1]) / n)
    return power
