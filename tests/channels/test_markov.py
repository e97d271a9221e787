"""ARQ and HARQ over a channel with memory."""

import numpy as np
import pytest
import strategies as links
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats
from strategies import close

import ecpaper as ec
from ecpaper import exact

MOVES = np.array([[0.9, 0.1], [0.3, 0.7]])
ASKS = [{"theta": [0, 1e-12, 0.5, 300]}, {"psi": [1e-9, 0.3]}, {"theta": 0.5, "slots": [3, 10**6]}]


def capacities(link):
    return np.concatenate([link.effective_capacity(**ask) for ask in ASKS])


@settings(max_examples=40)
@given(links.markov(snr=st.floats(0, 60)), links.theta | st.just(0), st.data())
def test_solver_equals_the_definition(link, value, data):
    ask = data.draw(
        st.sampled_from([{"psi": value}, {"theta": value}, {"theta": value, "slots": 9}])
    )
    assert link.effective_capacity(**ask) == close(exact.effective_capacity(link, **ask))


@pytest.mark.parametrize(
    "ask",
    [
        {"theta": 0},
        pytest.param({"theta": 2}, marks=pytest.mark.slow),
        {"psi": 0.1},
        {"theta": 1, "slots": 40},
    ],
)
def test_persistent_equals_the_definition(ask):
    states = [ec.MatrixExponential(12, [5], [5, 7, 3]), ec.Erasure(0.2)]
    link = ec.Harq(ec.MarkovChannel(states, MOVES), 2)
    assert link.effective_capacity(**ask) == close(exact.effective_capacity(link, **ask))


@pytest.mark.parametrize("limit", [1, 3, 40, None])
@pytest.mark.parametrize(
    "state",
    [
        ec.Rayleigh(10),
        ec.Rayleigh(60),
        ec.Ostbc(3, 2, 2, 1, 0.75),
        ec.Erasure(0.3),
        *(ec.MatrixExponential(8, *pq) for pq in [*links.RATIONAL, ([2, 8 / 3, 4 / 3], [2, 4, 3])]),
    ],
)
def test_equal_states_are_the_plain_channel(state, limit):
    plain = capacities(ec.Harq(state, 3, limit))
    for channel in ec.MarkovChannel([state], [[1]]), ec.MarkovChannel([state, state], MOVES):
        assert capacities(ec.Harq(channel, 3, limit)) == close(plain)
        assert channel.failures(3, 6) == close(state.failures(3, 6))
        assert channel.successes(3, 6) == close(state.successes(3, 6))


@pytest.mark.parametrize("snr_db", [-20, -100])
def test_a_very_long_packet_keeps_its_digits(snr_db):
    state, ask = ec.Rayleigh(snr_db), [0, 1e-6, 1, 1e3]
    twice = ec.Harq(ec.MarkovChannel([state, state], MOVES), 8).effective_capacity(ask)
    assert twice == close(ec.Harq(state, 8).effective_capacity(ask))


@pytest.mark.parametrize("psi", [0.01, 1, 3])
def test_rayleigh_states_have_the_closed_form(psi):
    snr_db, x = np.array([15, 5]), np.exp(psi)
    generator = (2**2 - 1) * np.diag(10 ** (-snr_db / 10)) @ (x * MOVES - np.eye(2))
    theta_r = np.log(abs(np.linalg.eigvals(linalg.expm(generator) @ MOVES * x)).max())
    link = ec.Harq(ec.MarkovChannel(map(ec.Rayleigh, snr_db), MOVES), 2)
    assert link.effective_capacity(psi=psi) == close(2 * psi / theta_r)


def test_gilbert_elliott_is_the_case_of_two_states():
    states = ec.Nakagami(10, 1.5), ec.Erasure(0.7)
    general = capacities(ec.Arq(ec.MarkovChannel(states, MOVES), 2))
    assert general == close(capacities(ec.GilbertElliottArq(*states, 0.1, 0.3, 2)))


@pytest.mark.parametrize("limit", [2, None])
def test_unreachable_states_do_not_count_and_absorbing_ones_do(limit):
    good, dead = ec.Rayleigh(10), ec.Erasure(1)
    plain = ec.Harq(good, 2, limit)
    apart = ec.MarkovChannel([good, ec.Nakagami(-9, 0.6)], [[1, 0], [0.5, 0.5]])
    assert capacities(ec.Harq(apart, 2, limit)) == close(capacities(plain))
    fork = ec.MarkovChannel([good, good, dead], [[0.6, 0.1, 0.3], [0, 1, 0], [0, 0, 1]])
    assert ec.Harq(fork, 2, limit).effective_capacity([0, 1]) == close([plain.throughput() / 4, 0])


def test_a_rare_long_outage_takes_its_share_of_the_time():
    p = [[1 - 1e-9, 1e-9], [3e-9, 1 - 3e-9]]
    link = ec.Harq(ec.MarkovChannel([ec.Rayleigh(10), ec.Erasure(1)], p), 4)
    assert link.throughput() == close(0.75 * 1.6)
    assert link.effective_capacity(theta=100) == close(-np.log1p(-3e-9) / 100)


@pytest.mark.parametrize("limit", [1, 3, 20, None])
def test_arrays_equal_scalars(limit):
    def link(snr_db, rate):
        return ec.Harq(ec.MarkovChannel([ec.Rayleigh(snr_db), ec.Erasure(0.5)], MOVES), rate, limit)

    table = link([[0], [20]], [1, 3]).effective_capacity([[[0]], [[0.7]]])
    points = [link(x, r).effective_capacity(t) for t in (0, 0.7) for x in (0, 20) for r in (1, 3)]
    assert table.ravel() == close(points)


def test_best_rate_beats_a_grid():
    def make(rate):
        return ec.Harq(ec.MarkovChannel([ec.Rayleigh(20), ec.Rayleigh(5)], MOVES), rate)

    grid = make(np.linspace(0.5, 8, 300)).effective_capacity(psi=0.3).max()
    assert grid <= ec.best_rate(make, psi=0.3)[1] < 1.001 * grid


def test_sixty_four_states_that_lump_into_two():
    inside = stats.dirichlet.rvs(np.ones(32), 32, random_state=0)
    few = [ec.Rayleigh(15), ec.Rayleigh(5)]
    many = ec.MarkovChannel([s for s in few for _ in range(32)], np.kron(MOVES, inside))
    for limit in (1, 3, None):
        big, small = (ec.Harq(c, 2, limit) for c in (many, ec.MarkovChannel(few, MOVES)))
        assert big.effective_capacity(0.5) == close(small.effective_capacity(0.5))
    big, small = (ec.Arq(c, 2) for c in (many, ec.MarkovChannel(few, MOVES)))
    assert ec.delay_violation(big, 99, "5/3") == close(ec.delay_violation(small, 99, "5/3"))
