"""Bad input gets an error that names the argument; ordinary spellings work."""

import copy
import math
import pickle
import subprocess
import sys
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
import pytest

import ecpaper as ec
from ecpaper import checks, exact, formulas, simulate

RAYLEIGH = ec.Rayleigh(10)
LINK = ec.Harq(RAYLEIGH, 4, 4)
CODED = ec.NetworkCodedArq(RAYLEIGH, 2)
LAYERS = ec.MultilayerArq(RAYLEIGH, [1, 1], [0.8, 0.2])


def markov(*states, p=((0.9, 0.1), (0.3, 0.7))):
    return ec.MarkovChannel(states, p)


BURSTY = ec.Arq(markov(RAYLEIGH, ec.Erasure(1)), 2)
BAD = [
    (lambda: ec.Rayleigh(math.nan), "snr_db.*nan"),
    (lambda: ec.Rayleigh("10"), "snr_db"),
    (lambda: ec.Rayleigh(1j), "snr_db"),
    (lambda: ec.Rayleigh(range(10**10)), "snr_db.*at most"),
    (lambda: ec.Nakagami(10, 0.4), "m must be from 0.5.*0.4"),
    (lambda: ec.Rician(10, -1), "k must be from 0 to 1,?000, got -1"),
    (lambda: ec.Rician(10, math.nan), "k must.*nan"),
    (lambda: ec.Rician(10, 1e300), "k must be from 0 to 1,?000"),
    (lambda: ec.Rician(10, [1, 2]), "k must"),
    (lambda: ec.Ostbc(10, tx=1.5), "tx.*whole.*1.5"),
    (lambda: ec.Ostbc(10, code_rate=0), "code_rate"),
    (lambda: ec.Erasure(10), "probability must be from 0 to 1, got 10"),
    (lambda: ec.MatrixExponential(10, [2], [1, 2]), "p=.*total probability"),
    (lambda: ec.MatrixExponential(10, [1, -1], [1, 2]), "p=.*negative"),
    (lambda: ec.MatrixExponential(10, [1], [1, 0.2]), "p=.*negative"),
    (lambda: ec.MatrixExponential(10, [1, 1], [1]), "p=.*longer"),
    (lambda: ec.Arq(0.1, 2), "channel.*0.1"),
    (lambda: ec.Arq(RAYLEIGH, -1), "rate.*-1"),
    (lambda: ec.Arq(ec.Rayleigh([1, 2]), [1, 2, 3]), r"snr_db has shape \(2,\), rate"),
    (lambda: ec.Arq(ec.Rayleigh(np.zeros((10**5, 1))), np.ones(10**5)), "at most.*snr_db"),
    (lambda: ec.Harq(RAYLEIGH, 4, limit=0), "limit.*0"),
    (lambda: ec.Harq(RAYLEIGH, 4, limit=2.5), "limit.*2.5"),
    (lambda: ec.Harq(RAYLEIGH, 4, limit=10**9), "limit"),
    (lambda: ec.Harq(RAYLEIGH, 4, combining="mrc"), "combining.*mrc"),
    (lambda: ec.Harq.from_failures([0.2, 0.5], 1), "failures.*cumulative.*not per round"),
    (lambda: ec.Harq.from_failures([], 1), "failures"),
    (lambda: ec.Harq.from_rounds([0, 0], 0, 1), "rounds are all zero"),
    (lambda: ec.Harq.from_rounds([3, 5, 0, 0], 0, 1), "rounds must not rise"),
    (lambda: ec.Harq.from_rounds([5, 3], 4, 1), "lost must be at most the 3"),
    (lambda: ec.Harq.from_rounds([5, 3], 1, 1, confidence=95), "confidence.*95"),
    (lambda: ec.Scheme([[0.5, 0.5]], 1), "transitions.*shape"),
    (lambda: ec.Scheme([[[[0.5, 0.5], [0.5, 0.4]]]], 1), "transitions from mode 1.*0.9"),
    (lambda: ec.GilbertElliottArq(RAYLEIGH, 0.5, 0.1, 0.1, 1), "bad must be a channel"),
    (lambda: ec.MultilayerArq(RAYLEIGH, [1, 1], [0.8, 0.3]), "powers must sum to 1, got 1.1"),
    (lambda: ec.MultilayerArq(ec.Erasure(0.1), [1], [1]), "channel must be a fading"),
    (lambda: LINK.effective_capacity(), "theta and psi.*neither"),
    (lambda: LINK.effective_capacity(theta=1, psi=1), "exactly one of theta and psi"),
    (lambda: LINK.effective_capacity(theta=-1), "theta.*-1"),
    (lambda: LINK.effective_capacity(psi=1, slots=5), "slots goes with theta"),
    (lambda: LINK.throughput(slots=0), "slots"),
    (lambda: ec.qos_parameter(20, 0), "violation"),
    (lambda: ec.qos_parameter(20, 0.5, eta=0.1), "violation must be at most eta"),
    (lambda: ec.best_rate(LINK, theta=1), "make_scheme"),
    (lambda: ec.best_rate(lambda r: ec.Arq(ec.Erasure(0.1), r), theta=0), "no best rate"),
    (lambda: ec.delay_violation(LINK, 10, math.nan), "period.*nan"),
    (lambda: ec.delay_violation(LINK, 10, Fraction(10**6 + 1, 10**5)), "period.*denominator"),
    (lambda: ec.delay_violation(LINK, 10, np.ma.array([4, 5], mask=[0, 1])), "period.*masked"),
    (lambda: ec.delay_violation(LINK, 10, [4, np.ma.masked]), "period.*masked"),
    (lambda: simulate.delay_violation(LINK, 10, np.ma.array(4, mask=True)), "period"),
    (lambda: ec.Rayleigh([np.ma.array([4, 5], mask=[0, 1])]), "snr_db"),
    (lambda: ec.delay_violation(ec.Harq(RAYLEIGH, 4), 9, 4, discard=True), "discard.*limit"),
    (lambda: ec.max_source_rate(CODED, 9, 0.1, discard=True), "discard.*Harq"),
    (lambda: ec.delay_violation(LINK, 9, 4, discard="no"), "discard must be True or False"),
    (lambda: simulate.delay_violation(CODED, 9, 4, discard=True), "discard.*Harq"),
    (lambda: ec.max_source_rate(LINK, 9, 1), "violation must be below 1"),
    (lambda: ec.max_source_rate(LAYERS, 9, 0.1), "whole packets.*simulate.delay_violation"),
    (lambda: ec.delay_violation(BURSTY, 9, Fraction(24_989, 9_973)), "period.*too large"),
    (lambda: markov(RAYLEIGH, RAYLEIGH, p=[[0.5, 0.4], [0, 1]]), "transitions from state 0.*0.9"),
    (lambda: markov(RAYLEIGH), r"transitions.*1 states.*\(2, 2\)"),
    (lambda: markov(RAYLEIGH, 0.5), r"states\[1\] must be a channel"),
    (lambda: markov(RAYLEIGH, BURSTY.channel), r"states\[1\].*without memory"),
    (lambda: markov(*[RAYLEIGH] * 65), "number of states"),
    (lambda: ec.MarkovChannel(RAYLEIGH, [[1]]), "states must be a list"),
    (lambda: ec.Harq(BURSTY.channel, 2, 2, "ir"), "combining must be 'rr'"),
    (lambda: ec.Harq(markov(RAYLEIGH, ec.Nakagami(5, 1.5)), 2), r"combining.*states\[1\]"),
    (lambda: ec.Harq(markov(RAYLEIGH, ec.Ostbc(5, 3, 1, 3, 0.75)), 2), "one code_rate"),
    (lambda: ec.NetworkCodedArq(BURSTY.channel, 2), "channel.*without memory"),
    (lambda: ec.MarkovChannel.fit([]), "failed must have from 1"),
    (lambda: ec.MarkovChannel.fit([0, math.nan]), "failed.*nan in slot 1"),
    (lambda: ec.MarkovChannel.fit([0, None]), "failed.*None in slot 1"),
    (lambda: ec.MarkovChannel.fit([0, 1], states=0), "states"),
    (lambda: ec.MarkovChannel.fit(["0"] * 9 + ["NACK"]), "failed.*'NACK' in slot 9"),
    (lambda: ec.MarkovChannel.fit([[0, 1], [1, 0]]), r"failed.*the shape \(2, 2\)"),
    (lambda: ec.MarkovChannel.fit(np.ma.masked_equal([0] * 9 + [1], 1)), "failed.*masked"),
    (lambda: ec.MarkovChannel.fit([0, 1], seed=None), "seed must be a whole number.*got None"),
    (lambda: simulate.service(LINK, 5, seed=-1), "seed must be a whole number.*got -1"),
    (lambda: RAYLEIGH.failures(1, "4"), "rounds must be a whole number.*the text '4'"),
    (lambda: LINK.throughput([1] * 9 + [1.5]), "slots must be a whole number.*got 1.5"),
    (lambda: LINK.throughput(math.inf), "slots must be a whole number.*got inf"),
    (lambda: ec.Rayleigh([1] * 9 + [None]), "snr_db.*got None"),
    (lambda: ec.Rayleigh([1] * 9 + ["2"]), "snr_db.*got the text '2'"),
    (lambda: ec.Rayleigh([1] * 9 + [10**400]), "snr_db.*got 1000"),
    (lambda: ec.Harq.from_rounds([9] * 9 + [10], 0, 1), r"rounds must not rise.*\[9, 10\]"),
    (lambda: simulate.replay([0, 2], 1, 2), "failed.*2 in slot 1"),
    (lambda: simulate.replay("0101", 1, 2), "failed"),
    (lambda: simulate.replay([0, 1], 3, 2), "delay must be at most the 2 slots"),
    (lambda: ec.Harq(RAYLEIGH, 4, np.float64(2.5)), "limit.*got 2.5$"),
    (lambda: LINK.effective_capacity(np.float32(0.1), psi=np.array([1.5])), r"=0.1 and psi=\[1.5"),
    (lambda: ec.best_rate(lambda r: ec.Harq(RAYLEIGH, r, None, "ir"), 1), "no best rate"),
    (lambda: ec.delay_violation(ec.Harq(RAYLEIGH, 0), 1, 1), "rate must be above 0"),
    (lambda: simulate.delay_violation(ec.MultilayerArq(RAYLEIGH, [0], [1]), 1, 1), "rate must"),
    (lambda: formulas.med_failure(1, 1, 1.5), "p must be a list"),
    (lambda: formulas.layers_decoded(10, [1], [0.8, 0.2]), "rates and powers"),
    (lambda: formulas.gilbert_elliott(0.1, 0.9, 0, 0.01, 1, 1), "good_to_bad must be above 0"),
    (lambda: ec.delay_violation(LINK, -1, 4), "delay"),
    (lambda: ec.delay_violation(LINK, 1, range(10**15)), "period must have at most"),
    (lambda: ec.Harq.from_rounds(range(10**15), 0, 1), "rounds must have at most"),
    (lambda: simulate.replay(range(10**15), 1, 2), "failed must have at most"),
    (lambda: ec.Rayleigh(range(10**30, 0, -1)), "snr_db must have at most"),
    (lambda: ec.guaranteed_rate(BURSTY, 10, 1e-3), "single mode.*max_source_rate"),
    (lambda: ec.guaranteed_rate(CODED, 10, 1e-3), "single mode"),
    (lambda: exact.effective_capacity(RAYLEIGH, 1), "scheme must be a scheme"),
    (lambda: simulate.service(ec.Arq(RAYLEIGH, [1, 2]), 5), "scheme must be one link"),
    (lambda: simulate.service(LINK, 10**6, runs=10**6), r"slots \* runs"),
    (lambda: simulate.effective_capacity(LINK, 1, runs=1), "runs"),
    (lambda: simulate.delay_violation(LINK, 5000, 4), "slots must be well above delay"),
    (lambda: formulas.arq(1.5, 2, 1), "failure.*1.5"),
    (lambda: formulas.arq(0.5, 2, 0), "theta"),
    (lambda: formulas.arq([0.1, 0.2], [1, 2, 3], 1), "failure=.*rate="),
    (lambda: formulas.arq_psi(0.5, 2, psi=1), "psi=1.*outside"),
    (lambda: formulas.truncated_psi([0.9, 0.3], 2, 0.1), "successes.*at most 1"),
    (lambda: formulas.finite_throughput([1 / 2, 7 / 16, 1 / 16], 2, 5), "distinct roots"),
    (lambda: checks.agree(["x"], {"alone": [1]}), "columns"),
]


@pytest.mark.parametrize(("call", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_input_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("snr", [[9, 10], (9, 10), range(9, 11), np.float32([9, 10])])
def test_any_sequence_broadcasts(snr):
    assert ec.Harq(ec.Rayleigh(snr), 4, 4).throughput()[1] == pytest.approx(LINK.throughput())


@pytest.mark.parametrize("limit", [4.0, np.int8(4), np.array(4)])
def test_spellings_of_a_limit(limit):
    value = ec.Harq(ec.Rayleigh(np.int64(10)), Fraction(4), limit, "RR").throughput()
    assert type(value) is float and value == LINK.throughput()


@pytest.mark.parametrize("name", ["chase", "CC", "Chase"])
def test_spellings_of_chase_combining(name):
    assert ec.Harq(RAYLEIGH, 4, 4, name).throughput() == LINK.throughput()


@pytest.mark.parametrize(
    "slots", [1.4 / 0.1, np.float32(1.4) / np.float32(0.1000000089), 14 + 2e-15]
)
def test_rounding_noise_costs_no_slot(slots):
    assert ec.delay_violation(LINK, slots, 4) == ec.delay_violation(LINK, 14, 4)
    assert ec.guaranteed_rate(LINK, slots, 0.01) == ec.guaranteed_rate(LINK, 14, 0.01)
    assert LINK.throughput(slots) == LINK.throughput(14)
    assert ec.delay_violation(LINK, 13.999, 4) == ec.delay_violation(LINK, 13, 4)


def test_an_infinite_limit_is_persistent():
    assert ec.Harq(RAYLEIGH, 4, math.inf).throughput() == pytest.approx(1.6)


def test_rounded_probabilities_are_rescaled():
    thirds = np.full((1, 3, 1, 1), 0.333333)
    assert ec.Scheme(thirds, 1).throughput() == pytest.approx(1, rel=1e-12)


def test_a_scheme_keeps_its_own_copy_of_an_array():
    snr = np.array([10.0])
    link = ec.Harq(ec.Rayleigh(snr), 4, 4)
    snr[0] = 0
    assert link.throughput() == pytest.approx(LINK.throughput())


def test_import_loads_only_numpy_and_scipy():
    code = "import sys, ecpaper, ecpaper.formulas, ecpaper.simulate; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "ecpaper" in loaded and not {"matplotlib", "mpmath", "IPython", "sphinx"} & {*loaded}


def arrays_in(thing):
    if isinstance(thing, np.ndarray):
        return [thing]
    parts = vars(thing).values() if isinstance(thing, ec.Link | ec.Channel) else thing
    return [a for part in parts for a in arrays_in(part)] if isinstance(parts, Iterable) else []


@pytest.mark.parametrize(
    "again", [lambda x: x, copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
@pytest.mark.parametrize(
    "link",
    [
        ec.Arq(markov(ec.Rayleigh([5, 10]), ec.Erasure([0.5, 1])), [1, 2]),
        ec.Scheme([[[[0.5]], [[0.5]]]], [1, 2]),
        ec.MultilayerArq(RAYLEIGH, [[1, 2], [1, 1]], [0.8, 0.2]),
        ec.GilbertElliottArq(RAYLEIGH, RAYLEIGH, [0.1, 0.2], [0.3, 0.4], 1),
    ],
)
def test_no_array_of_a_link_can_be_written_to(link, again):
    arrays = arrays_in(twin := again(link))
    assert arrays and not any(array.flags.writeable for array in arrays)
    assert (twin.throughput() == link.throughput()).all()


@pytest.mark.parametrize("spell", [str, "{}\n".format, "{:e}".format, lambda x: str(x == 1)])
def test_a_trace_may_be_the_words_of_a_file(spell):
    words = [spell(x) for x in (0, 0, 1, 1, 0, 0, 0, 0)]
    assert simulate.replay(words, 2, 2) == 0.25
    assert ec.MarkovChannel.fit(words, states=1).states[0].probability == 0.25
