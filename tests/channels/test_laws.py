"""Every fading law keeps the protocol of `Gain`, and so serves every scheme on independent slots.

Hoyt fading, which only this file has, is a whole new channel made by the recipe in Contributing.
Its transform is not rational, although its order is a whole number.
"""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, special
from strategies import close

import ecpaper as ec
from ecpaper import _inputs, exact, simulate
from ecpaper.channels._fading import Fading, ScaledGain
from ecpaper.channels._laws.gain import Gain, TiltedMoments
from ecpaper.channels._laws.gamma import Gamma
from ecpaper.exact import _gains
from ecpaper.exact._series import mp, product
from ecpaper.simulate._channels import draw_gain

# Step 1: the law of the gain.


class TwoSquares(Gain):
    """(X**2 + r Y**2) / 2 for standard normal X and Y, so F(s) = ((1 + s) (1 + r s)) ** -0.5."""

    order = 1.0
    abscissa = -1.0

    def __init__(self, r):
        self.r = r

    def log_density(self, gain):
        bessel = special.i0e((1 / self.r - 1) * gain / 2)  # scaled, so that it cannot overflow
        return np.log(bessel) - gain - np.log(self.r) / 2

    def tilted_moments(self, s):
        strong = 1 / (1 + s)
        weak = self.r / (1 + self.r * s)
        return TiltedMoments(
            log_transform=-(np.log1p(s) + np.log1p(self.r * s)) / 2,
            mean=(strong + weak) / 2,
            variance=(strong**2 + weak**2) / 2,
        )

    def log_ratio(self, s, shift):
        strong = 1 / (1 + s[:, None])
        weak = self.r / (1 + self.r * s[:, None])
        return -(special.log1p(shift * strong) + special.log1p(shift * weak)) / 2


# Step 2: the channel.


@dataclass(frozen=True, eq=False, init=False)
class Hoyt(Fading):
    """The quadrature component has q times the amplitude of the in-phase one."""

    q: float

    def __init__(self, snr_db, q):
        super().__init__(snr_db)
        self._store(q=_inputs.check_real("q", q, 0.01, 1))

    @property
    def _gain_law(self):
        r = self.q**2
        return ScaledGain(TwoSquares(r), divisor=(1 + r) / 2)


# Step 3: the rule of the mpmath witness.


@dataclass(frozen=True)
class ExactTwoSquares(_gains.Gain):
    r: object
    order = 1

    def series(self, terms):
        strong = [mp.binomial(-0.5, j) for j in range(terms)]
        weak = [c / self.r ** (j + 0.5) for j, c in enumerate(strong)]
        return product(strong, weak)


@_gains.received_snr.register
def _exact_hoyt(channel: Hoyt):
    r = mp.mpf(channel.q) ** 2
    return _gains.ReceivedSnr(_gains.from_db(channel.snr_db) * 2 / (1 + r), ExactTwoSquares(r))


# Step 4: the rule of the simulator.


@draw_gain.register
def _draw_hoyt(channel: Hoyt, size, rng):
    in_phase = rng.normal(size=size)
    quadrature = channel.q * rng.normal(size=size)
    return (in_phase**2 + quadrature**2) / (1 + channel.q**2)


# Step 5: the tests. Each entry maps an SNR to a channel.

CHANNELS = {
    "Hoyt": lambda snr_db: Hoyt(snr_db, 0.5),
    "Nakagami": lambda snr_db: ec.Nakagami(snr_db, 2.5),
    "Rician": lambda snr_db: ec.Rician(snr_db, 3),
    "MatrixExponential": lambda snr_db: ec.MatrixExponential(snr_db, [3, 2], [3, 4]),
}
MOVES = [[0.8, 0.2], [0.4, 0.6]]


@pytest.fixture(params=CHANNELS)
def make(request):
    return CHANNELS[request.param]


@pytest.fixture
def gain(make):
    with np.errstate(all="ignore"):
        yield make(0)._gain_law.gain


def mean_of(function, gain):
    """By quadrature over the density, in the logarithm of the gain."""
    log_gain = np.linspace(-40 / gain.order, np.log(gain.span.high), 4000)
    g = np.exp(log_gain)
    return integrate.trapezoid(function(g) * np.exp(gain.log_density(g)) * g, log_gain)


@pytest.mark.parametrize("s", [-0.3, 0, 2])
def test_the_transform_is_that_of_the_density(gain, s):
    s, shift = s * -gain.abscissa, 0.1 + 0.2j
    f = mean_of(lambda g: np.exp(-s * g), gain)
    mean = mean_of(lambda g: g * np.exp(-s * g), gain) / f
    variance = mean_of(lambda g: (g - mean) ** 2 * np.exp(-s * g), gain) / f
    ratio = mean_of(lambda g: np.exp(-(s + shift) * g), gain) / f

    moments = gain.tilted_moments(np.array([s]))
    assert np.exp(moments.log_transform) == close([f])
    assert moments.mean == close([mean])
    assert moments.variance == close([variance])
    log_ratio = gain.log_ratio(np.array([s]), np.array([[shift]]))
    assert np.exp(log_ratio[0, 0]) == pytest.approx(ratio, abs=1e-9)


def test_the_transform_keeps_its_digits_at_both_ends(gain):
    s = np.array([1e-200, 1, 1e150])
    log_f, mean, variance = gain.tilted_moments(s)
    assert log_f[0] == close(-s[0] * mean[0])
    assert mean[-1] == close(gain.order / s[-1])
    assert variance[-1] == close(gain.order / s[-1] ** 2)
    shift = 1e-30 * (1 + 1j) * s[1:]
    log_ratio = gain.log_ratio(s[1:], shift[:, None])[:, 0]
    assert log_ratio == close(-shift * mean[1:])


@pytest.mark.parametrize(
    ("snr_db", "limit", "combining"),
    [(5, 3, "rr"), (60, 3, "rr"), (25, None, "rr"), (10, 3, "ir"), (30, None, "ir")],
)
def test_harq_equals_the_definition(make, snr_db, limit, combining):
    link = ec.Harq(make(snr_db), 2, limit, combining)
    rel = 1e-9 if combining == "rr" else 1e-7
    assert link.effective_capacity(0.5) == close(exact.effective_capacity(link, 0.5), rel)


def test_layers_equal_the_definition(make):
    link = ec.MultilayerArq(make(10), [1, 1], [0.8, 0.2])
    assert link.effective_capacity(0.5) == close(exact.effective_capacity(link, 0.5))


def test_theorem_2_equals_the_series_for_a_long_packet(gain):
    mean = gain.tilted_moments(np.zeros(1)).mean
    rounds = max(gain.transient_rounds, 100)
    threshold, psi = rounds * mean, 0.01
    log_q = gain.log_failures(threshold, 3 * rounds)[:, 0]
    series = np.logaddexp(0, special.logsumexp(log_q + psi * np.arange(1, len(log_q) + 1)))
    theta_r = np.logaddexp(0, np.log(np.expm1(psi)) + series)  # eq. (31), summed by parts
    assert np.exp(gain.log_theta_r(threshold, np.array([psi]))) == close([theta_r])


@pytest.mark.parametrize("limit", [4, None])
@pytest.mark.parametrize("combining", ["rr", "ir"])
def test_an_array_of_snrs_equals_its_points(make, limit, combining):
    def capacity(snr_db):
        return ec.Harq(make(snr_db), 2, limit, combining).effective_capacity(0.5)

    snrs = [-20, 10, 60]
    capacities = capacity(snrs)
    assert capacities == close([capacity(snr_db) for snr_db in snrs], 1e-7)
    assert 0 <= capacities[0] < capacities[1] <= capacities[2] <= 2


@pytest.mark.parametrize(("limit", "combining"), [(3, "rr"), (None, "ir")])
def test_the_capacity_and_the_queue_equal_a_simulation(make, limit, combining):
    link = ec.Harq(make(5), 2, limit, combining)
    estimate = simulate.effective_capacity(link, 0.5, slots=60)
    assert abs(estimate.value - link.effective_capacity(0.5)) < 4 * estimate.error
    late = simulate.delay_violation(link, 1, period=4, slots=600, runs=200)
    assert abs(late.value - ec.delay_violation(link, 1, period=4)) < 4 * late.error


def test_arq_over_a_markov_channel_takes_any_law(make):
    channel = ec.MarkovChannel([make(10), ec.Rayleigh(0)], MOVES)
    link = ec.Arq(channel, 2)
    assert link.effective_capacity([0, 0.5]) == close(exact.effective_capacity(link, [0, 0.5]))
    assert ec.Harq(channel, 2, limit=1).throughput() == close(link.throughput())
    late = simulate.delay_violation(link, 4, period=4, slots=600, runs=200)
    assert abs(late.value - ec.delay_violation(link, 4, period=4)) < 4 * late.error


@pytest.mark.parametrize("limit", [2, None])
def test_harq_over_a_markov_channel_needs_phases(make, gain, limit):
    channel = ec.MarkovChannel([make(10), make(10)], MOVES)
    if gain.phase_type is None:
        with pytest.raises(ValueError, match=r"rational Laplace transform.*states\[0\].*use Arq"):
            ec.Harq(channel, 2, limit)
    else:
        plain = ec.Harq(make(10), 2, limit)
        assert ec.Harq(channel, 2, limit).throughput() == close(plain.throughput())


def test_a_whole_order_does_not_pass_for_a_rational_transform():
    channel = ec.MarkovChannel([ec.Rayleigh(10), Hoyt(10, 0.5)], MOVES)
    with pytest.raises(ValueError, match=r"rational Laplace transform.*states\[1\] is Hoyt"):
        channel.failures(2, rounds=2)


@pytest.mark.parametrize("limit", [3, 100, None])
def test_the_defaults_give_rayleigh_fading_where_the_law_reduces_to_it(limit):
    def capacities(channel):
        return ec.Harq(channel, 4, limit).effective_capacity([[0], [1e-12], [0.5], [1e3]])

    snrs = [-60, -20, 10, 60]
    assert capacities(Hoyt(snrs, 1)) == close(capacities(ec.Rayleigh(snrs)))


@pytest.mark.parametrize("order", [0.5, 3, 400])
@np.errstate(all="ignore")
def test_the_defaults_equal_the_closed_forms_of_the_gamma_law(order):
    gain, threshold = Gamma(order), order * np.array([1e-100, 0.1, 1, 2.5])
    assert Gain.log_failures(gain, threshold, 3) == close(gain.log_failures(threshold, 3))
    assert Gain.sharpness.func(gain) == close(order)
    assert special.gammaincc(order, Gain.span.func(gain).high) == 0


def test_a_law_that_lacks_a_method_says_which():
    class Unfinished(Gain):
        log_density = TwoSquares.log_density
        tilted_moments = TwoSquares.tilted_moments

    with pytest.raises(TypeError, match="log_ratio"):
        Unfinished()
