"""Failure probabilities for the mpmath witness.

A transform F(s) = s**-order * (c[0] + c[1] / s + ...) is inverted term by term, so the sum of m
draws needs only the m-th power of a series. The many digits absorb its cancellation. Each term is

    s**-(a + 1)   ->   t**a / Gamma(a + 1).
"""

import threading
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import accumulate
from typing import Any, NamedTuple

from .._extra import needs_book_extra
from ..channels import Channel, Erasure, MatrixExponential, Nakagami, Ostbc, Rayleigh
from ..channels._base import no_rule
from ..channels._erasure import Measured

with needs_book_extra("ecpaper.exact"):
    import mpmath

mp = mpmath.mp.clone()  # the reader's own precision stays as it is
mp.dps = 400
# mpmath's functions raise and restore their context's precision, so threads must take turns.
one_at_a_time = threading.RLock()

_TERMS = 64, 128, 256, 512, 1024, 2048  # the lengths of series that are tried in turn
Series = list[Any]
Transforms = Iterator[tuple[Any, Series]]  # each as its order and its series


class Law(NamedTuple):
    """The received SNR is `snr` times a gain: p(s) / q(s) if they are given, and else gamma."""

    snr: Any
    order: Any = 1
    code_rate: float = 1
    p: tuple[float, ...] = ()
    q: tuple[float, ...] = ()


def law_of(channel: Channel) -> Law:
    """One rule for each fading channel."""
    match channel:
        case Rayleigh():
            return Law(_ratio(channel.snr_db))
        case Nakagami():
            return Law(_ratio(channel.snr_db) / channel.m, mp.mpf(channel.m))
        case Ostbc():
            snr = _ratio(channel.snr_db) / mp.fprod([channel.code_rate, channel.tx, channel.m])
            return Law(snr, mp.fprod([channel.tx, channel.rx, channel.m]), channel.code_rate)
        case MatrixExponential():
            return Law(_ratio(channel.snr_db), p=channel.p, q=channel.q)
    raise no_rule("ecpaper.exact", channel)


def failures(channel: Channel, rate: Any, rounds: int, combining: str = "rr") -> Series:
    """Q_1, ..., Q_rounds."""
    if channel._has_user_law:
        raise no_rule("ecpaper.exact", channel)
    if isinstance(channel, Erasure):
        return [mp.mpf(channel.probability) ** m for m in range(1, rounds + 1)]
    if isinstance(channel, Measured):
        return [mp.mpf(q) for q in channel.table[:rounds, channel.column]]
    law = law_of(channel)
    nats = rate * mp.ln2 / law.code_rate
    if combining == "rr" or rounds == 1:
        return below(law, mp.expm1(nats), rounds)
    return inverted(lambda n: _sums(law, partial(_product, _information(law, n)), rounds, n), nats)


def below(law: Law, received_snr: Any, rounds: int = 1) -> Series:
    """The probabilities that 1, 2, ... combined rounds stay below this SNR."""
    threshold = received_snr / law.snr
    if law.q:
        return inverted(partial(_sums, law, partial(times_gain, law), rounds), threshold)
    return [_gamma_cdf(m * law.order, threshold) for m in range(1, rounds + 1)]


def _ratio(decibels: Any) -> Any:
    return 10 ** (mp.mpf(decibels) / 10)


def _gamma_cdf(shape: Any, x: Any) -> Any:
    if x > 10 * shape + 2000:  # 1 to every digit carried
        return mp.one
    series = mp.hyp1f1(1, shape + 1, x, maxterms=10**6, force_series=True)
    return min(x**shape * mp.exp(-x) * mp.rgamma(shape + 1) * series, 1)


def times_gain(law: Law, series: Series) -> Series:
    """A series in 1 / s, times s * p(s) / q(s)."""
    p = [*law.p, *[0] * len(law.q)][: len(law.q)][::-1]
    p = [mp.mpf(c) * law.q[0] / law.p[0] for c in p]
    q, out = [mp.mpf(c) for c in law.q[::-1]], [mp.zero] * len(law.q)
    for value in _product(series, p):
        out.append(value - mp.fdot(q, out[: -len(q) - 1 : -1]))
    return out[len(q) :]


def _information(law: Law, terms: int) -> Series:
    """The series of ln(1 + snr * gain), from the series of the gain."""
    order, snr = law.order, law.snr
    if law.q:
        gain = times_gain(law, [mp.one] + [mp.zero] * (terms - 1))
    else:
        gain = [mp.binomial(-order, j) for j in range(terms)]
    # Each s**-a of the gain becomes snr**-a * gamma(s - a) / gamma(s). Horner's rule leaves the
    # factor for a = order, the transform of exp(z) * expm1(z)**(order - 1) / gamma(order).
    nested: Series = []
    for j in range(terms - 1, -1, -1):
        for i in range(1, len(nested)):
            nested[i] += (order + j + 1) * nested[i - 1]
        nested.insert(0, gain[j] * snr ** -(order + j))
    base, power = [1 / mp.factorial(j + 1) for j in range(terms)], [mp.one]
    for n in range(1, terms):  # Miller's recurrence for (expm1(z) / z)**order
        weights = [((order + 1) * j - n) * base[j] for j in range(1, n + 1)]
        power.append(mp.fdot(weights, power[::-1]) / n)
    return _product(nested, [c * mp.rf(order + 1, j) for j, c in enumerate(power)])


def _sums(law: Law, times_draw: Callable[[Series], Series], rounds: int, terms: int) -> Transforms:
    """The transforms of the sums of 1, 2, ... draws."""
    series = [mp.one] + [mp.zero] * (terms - 1)
    for m in range(1, rounds + 1):
        yield m * law.order, (series := times_draw(series))


def inverted(
    transforms: Callable[[int], Transforms], at: Any, rtol: Any = 1e-25, atol: Any = 0
) -> Series:
    """The distribution functions at a point, from ever longer series."""
    for terms in _TERMS:
        out = []
        for order, series in transforms(terms):
            parts = [c * weight for c, weight in zip(series, _weights(order, at, terms))]
            q, sizes = mp.fsum(parts), [abs(part) for part in parts]
            # What is cut off is like the last terms, and rounding goes with the largest.
            if max(sizes[-8:]) + max(sizes) * mp.eps > rtol * q * (1 - q) + atol:
                break
            out.append(q)
        else:
            return out
    raise ValueError("scheme has too high a rate for its SNR: the witness's series does not settle")


@lru_cache(maxsize=1)
def _weights(order: Any, at: Any, terms: int) -> Series:
    first = at**order * mp.rgamma(order + 1)
    return list(accumulate(range(1, terms), lambda w, j: w * at / (order + j), initial=first))


def _product(a: Series, b: Series) -> Series:
    return [mp.fdot(a[max(n + 1 - len(b), 0) : n + 1][::-1], b) for n in range(len(a))]
