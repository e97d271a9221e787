"""Every formula is right to six digits or says that it is not, against the paper in mpmath."""

import ast
import contextlib
import inspect
import warnings
from functools import partial
from math import comb
from pathlib import Path

import mpmath
import numpy as np
import pytest

import ecpaper as ec
from ecpaper import exact, formulas
from ecpaper.formulas import _paper

mp = mpmath.mp.clone()
mp.dps = 350
exp, log, sqrt = mp.exp, mp.log, mp.sqrt


# The paper's expressions as printed, on mpmath's numbers.
def rounds(P):
    """(m, P_m) for each round, and Q_M. Rounding may have left the sum above 1."""
    total = max(sum(P), 1)
    return [(m, p / total) for m, p in enumerate(P, 1)], 1 - sum(P) / total


def radius_of(A):
    """Gelfand's formula, by repeated squaring."""
    A, log_radius = mp.matrix(A), 0
    for n in range(150):
        if not (norm := mp.mnorm(A, 1)):
            return 0
        A, log_radius = (A / norm) ** 2, log_radius + log(norm) / 2**n
    return exp(log_radius)


def companion(P, R, theta):
    a = [p * exp(-theta * R) for p in P]
    a[-1] += rounds(P)[1]
    return [a, *np.eye(len(a) - 1, len(a)).tolist()]


def blocks(P, R, theta):
    """Eqs. (11)-(13), entry by entry."""
    M, S = len(P), len(P[0][0])
    A = np.eye(M * S, k=-S).tolist()
    for m, start, end in np.ndindex(M, S, S):
        A[end][m * S + start] = sum(p[start][end] * exp(-theta * R * n) for n, p in enumerate(P[m]))
    return A


def network_coded(Q, R, theta):
    """Eq. (54) from the protocol: the mode counts overheard packets, and two make an XOR."""
    A = np.zeros((3, 3), object)
    for held, first, second in np.ndindex(3, 2, 2):
        packets = first + second if held == 2 else first
        after = 2 - packets if held == 2 else held + (second > first)
        A[after, held] += (Q, 1 - Q)[first] * (Q, 1 - Q)[second] * exp(-theta * R * packets)
    return A


def arq(Q, R, theta):
    return -log(Q + (1 - Q) * exp(-theta * R)) / theta


def truncated_throughput(P, R):
    terms, Q = rounds(P)
    return R * (1 - Q) / (sum(m * p for m, p in terms) + len(P) * Q)


def two_rounds(p1, p2, R, theta):
    w, (((_, p1), (_, p2)), q2) = exp(-theta * R), rounds([p1, p2])
    return -log((p1 * w + sqrt((p1 * w) ** 2 + 4 * (p2 * w + q2))) / 2) / theta


def small_theta(mean, variance, R, theta):
    scale = theta * (variance + mean**2)
    c1, c2 = 2 * mean * (1 - theta * R) / scale, R * (2 - theta * R) / scale
    return (-c1 + sqrt(c1**2 + 4 * c2)) / 2


def truncated_psi(P, R, psi):
    terms, Q = rounds(P)
    return R * psi / log(sum(p * exp(psi * m) for m, p in terms) / (1 - Q * exp(psi * len(P))))


def med(a, row, t):
    """a exp(t B) c and its derivative in t."""
    B = mp.matrix([*np.eye(len(row), len(row) + 1, 1).tolist(), [0, *(-x for x in row)]])
    column, a = mp.expm(t * B)[:, len(row)], mp.matrix([[*a, *[0] * (len(row) + 1 - len(a))]])
    return (a * column)[0], (a * B * column)[0]


def med_growth(p, q, t, x):
    p = [*p, *[0] * (len(q) - len(p))]
    return med([x * (b - a) for a, b in zip(p, q)] + [x], [b - x * a for a, b in zip(p, q)], t)


def med_optimum(p, q, t, psi):
    g, slope = med_growth(p, q, t, exp(psi))
    f = g * log(g) / (t * slope)
    R = (f + mp.lambertw(-f * exp(-f))) / log(2)
    return 10 * mp.log10((2**R - 1) / t), R, R * psi / log(g)


def lambert(t, R, theta):
    return mp.lambertw(t * exp(t + theta * R))


def two_modes(a11, a12, a21, a22):
    return (a11 + a22 + sqrt((a11 - a22) ** 2 + 4 * a12 * a21)) / 2


def gilbert_elliott(good, bad, down, up, R, theta):
    g, b = (q + (1 - q) * exp(-theta * R) for q in (good, bad))
    return -log(two_modes((1 - down) * g, down * g, up * b, (1 - up) * b)) / theta


def moments(P, slots, highest):
    (terms, Q), table = rounds(P), [[1] + [0] * highest]
    for k in range(1, int(slots) + 1):
        table.append([1])
        for n in range(1, highest + 1):
            gained = (p * comb(n, j) * table[k - m][j] for m, p in terms[:k] for j in range(n + 1))
            table[k].append(sum(gained) + (Q * table[k - len(P)][n] if k >= len(P) else 0))
    return table


def finite_small_theta(P, R, theta, k):
    _, mean, square = moments(P, k, 2)[-1]
    return R * mean / k - theta * R**2 * (square - mean**2) / (2 * k)


def arq_optimum(R, theta):
    snr = log(2) * 2**R * (exp(theta * R) - 1) / theta
    return 10 * mp.log10(snr), arq(-mp.expm1(-(2**R - 1) / snr), R, theta)


def layers_decoded(snr_db, rates, powers):
    at_least = [1]
    for layer, R in enumerate(rates):
        margin = powers[layer] - (2**R - 1) * sum(powers[layer + 1 :])
        alone = exp(-(2**R - 1) / margin / 10 ** (snr_db / 10)) if margin > 0 else 0
        at_least.append(min(at_least[-1], alone if R else 1))
    return [a - b for a, b in zip(at_least[1:], [*at_least[2:], 0])]


def multilayer(P, rates, theta):
    terms, Q = rounds(P)
    return -log(Q + sum(p * exp(-theta * sum(rates[:n])) for n, p in terms)) / theta


def gamma_series(order, t, radius, limit):
    """Eq. (31) solved for exp(theta R), on a gamma gain. No limit is one beyond all weight."""
    Q, x, total = [1], 1 / radius, 0
    while len(Q) <= (limit or np.inf):
        Q.append(mp.gammainc(order * len(Q), 0, t, regularized=True))
        total += (Q[-2] - Q[-1]) * x ** (len(Q) - 1)
        if not limit and Q[-1] * x ** len(Q) < 1e-60 * total:
            return total
    return total / (1 - Q[-1] * x**limit)


# Arguments: ordinary ones, extreme ones and exact edges, in any mixture.
class Ordinary(np.random.Generator):
    """Asks for the sizes and chances of everyday links only."""


def size(rng, least=-20, most=4):
    if isinstance(rng, Ordinary):
        return float(10 ** rng.uniform(-1, 0.5))
    return float(10 ** rng.choice([rng.uniform(-1, 1), rng.uniform(least, most)]))


def rate(rng):
    return size(rng, most=2.5) * (rng.random() > 0.05)


def chance(rng):
    if isinstance(rng, Ordinary):
        return rng.uniform(0.01, 0.99)
    small = 10 ** rng.uniform(-18, 0)
    return float(rng.choice([0, 1, small, 1 - small, rng.random()], p=[0.1, 0.1, 0.25, 0.15, 0.4]))


def successes(rng, n=None):
    weights = np.array([chance(rng) for _ in range((n or rng.integers(1, 6)) + 1)])
    weights[rng.integers(len(weights) - 1)] += 1e-3 * size(rng)
    return (weights / weights.sum())[:-1].tolist()


def all_successes(rng):
    """A series that has ended, but for rounding."""
    weights = np.array(successes(rng))
    return (weights / weights.sum()).tolist()


def below_rate(rng):
    """A capacity, and a rate that can give it."""
    R = size(rng, most=2.5)
    return R * chance(rng), R


def slots(rng):
    return int(10 ** rng.uniform(0, 2.5))


def snr_db(rng):
    return rng.choice([rng.uniform(-10, 40), rng.uniform(-200, 200)])


def gain(rng):
    """p and q of a sum of exponential gains, or of a mixture."""
    q = np.poly(-(10 ** rng.uniform(-2, 2, rng.integers(1, 5))))[:0:-1].tolist()
    erlang = np.poly([-1] * 8)[:0:-1].tolist()
    return [([q[0]], q), ([1], [1]), ([1], [1, 2]), ([3, 2], [3, 4]), ([1], erlang)][rng.choice(5)]


def layers(rng):
    n = rng.integers(1, 4)
    powers = np.array([size(rng) for _ in range(n)])
    return snr_db(rng), [rate(rng) for _ in range(n)], (powers / powers.sum()).tolist()


def transitions(rng):
    M, S = rng.integers(1, 4), rng.integers(1, 3)
    length = np.array(successes(rng, M))
    outcomes = rng.dirichlet(np.full(2 * S, 0.3), (M, S)).reshape(M, S, 2, S).swapaxes(1, 2)
    return outcomes * (length / length.sum())[:, None, None, None]


def matrix(rng):
    return (formulas.block_companion(transitions(rng), size(rng, most=1), size(rng, most=1)),)


def each(*parts):
    """A draw of all arguments, from one function for each or for several."""

    def draw(rng):
        drawn = [part(rng) for part in parts]
        return [x for item in drawn for x in (item if isinstance(item, tuple) else [item])]

    return draw


CASES = {
    "repetition_threshold": (each(snr_db, rate), lambda s, R: (2**R - 1) / 10 ** (s / 10)),
    "ostbc_failure": (
        each(snr_db, rate, slots, lambda rng: (2, 3, size(rng, -1, 2), 0.75)),
        lambda s, R, k, tx, rx, m, r: mp.gammainc(
            k * tx * rx * m, 0, (2 ** (R / r) - 1) * r * tx * m / 10 ** (s / 10), regularized=True
        ),
    ),
    "med_failure": (each(gain, partial(size, most=14)), lambda p, q, t: med(p, q, t)[0]),
    "truncated_throughput": (each(successes, rate), truncated_throughput),
    "persistent_throughput": (each(all_successes, rate), truncated_throughput),
    "arq": (each(chance, rate, size), arq),
    "block_companion": (each(transitions, rate, size), blocks),
    "network_coded_matrix": (each(chance, rate, size), network_coded),
    "long_run": (each(matrix, size), lambda A, theta: -log(radius_of(A)) / theta),
    "harq_companion": (each(successes, rate, size), companion),
    "harq_root": (each(successes, rate, size), lambda *given: radius_of(companion(*given))),
    "two_rounds": (each(lambda rng: tuple(successes(rng, 2)), rate, size), two_rounds),
    "small_theta": (each(size, rate, rate, size), small_theta),
    "truncated_psi": (each(successes, rate, size), truncated_psi),
    "med_psi": (
        each(gain, size, rate, size),
        lambda p, q, t, R, psi: R * psi / log(med_growth(p, q, t, exp(psi))[0]),
    ),
    "med_optimum": (each(gain, partial(size, least=-6), size), med_optimum),
    "rayleigh_theta": (
        each(partial(size, most=20), rate, size),
        lambda t, R, theta: R - (lambert(t, R, theta) - t) / theta,
    ),
    "rayleigh_radius": (
        each(partial(size, most=20), rate, size),
        lambda t, R, theta: t / lambert(t, R, theta),
    ),
    "rayleigh_snr": (
        each(below_rate, size),
        lambda C, R, theta: 10 * mp.log10((2**R - 1) * (exp(theta * C) - 1) / (theta * (R - C))),
    ),
    "rayleigh_psi": (each(size, rate, size), lambda t, R, psi: R / (1 + t * (exp(psi) - 1) / psi)),
    "arq_psi": (
        each(chance, rate, size),
        lambda Q, R, psi: R / (1 + log((1 - Q) / (1 - Q * exp(psi))) / psi),
    ),
    "network_coded_throughput": (
        each(chance, rate),
        lambda Q, R: R * 2 * (1 - Q) * (1 + Q) / (2 + Q),
    ),
    "two_mode_radius": (each(*[partial(size, least=-300)] * 4), two_modes),
    "gilbert_elliott": (each(chance, chance, chance, chance, rate, size), gilbert_elliott),
    "moments": (each(successes, slots, lambda rng: 3), lambda P, k, n: moments(P, k, int(n))),
    "finite_throughput": (
        each(successes, rate, slots),
        lambda P, R, k: R * moments(P, k, 1)[-1][1] / k,
    ),
    "finite_small_theta": (
        each(successes, rate, partial(size, most=12), slots),
        finite_small_theta,
    ),
    "arq_optimum": (each(rate, size), arq_optimum),
    "layers_decoded": (each(layers), layers_decoded),
    "multilayer": (
        each(partial(successes, n=2), lambda rng: [rate(rng), rate(rng)], size),
        multilayer,
    ),
    "finite_horizon": (
        each(transitions, rate, size, slots),
        lambda P, R, theta, k: exact.effective_capacity(
            ec.Scheme(np.array(P, float), float(R)), float(theta), slots=int(k)
        ),
    ),
}


def on_gamma(name):
    """A formula that inverts a transform, with a gamma gain's order in place of F."""
    formula = getattr(formulas, name)
    return lambda order, *rest: formula(lambda s: (1 + s) ** -order, *rest, exact.invert_laplace)


def gamma(rng):
    order = float(rng.choice([0.5, 1, 2, 8, 60]))
    return order, order * size(rng, -10, 1.7)


def radius(rng):
    return float(np.exp(-size(rng, most=0.5) / 3))


INVERTING = {
    "persistent_equation": (each(gamma, radius), partial(gamma_series, limit=0)),
    "truncated_equation": (
        each(gamma, radius, slots),
        lambda order, t, x, limit: gamma_series(order, t, x, int(limit)),
    ),
    "persistent_psi": (
        each(gamma, rate, lambda rng: size(rng, most=0.5) / 3),
        lambda order, t, R, psi: R * psi / log(gamma_series(order, t, exp(-psi), 0)),
    ),
}


def precise(x):
    return [precise(item) for item in x] if np.ndim(x) else mp.mpf(float(x))


def unwarned(formula, arguments):
    """The formula's value, or None if it warns or refuses."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            return formula(*arguments)
        except (RuntimeWarning, ValueError):
            return None


def formula_named(name):
    return on_gamma(name) if name in INVERTING else getattr(formulas, name)


# A formula must answer five draws in six, extreme ones included. These may answer only two in five.
LOSES_A_SMALL_EXPONENT = "long_run finite_horizon med_psi med_optimum persistent_psi"
HAS_A_NARROW_DOMAIN = "arq_psi truncated_psi rayleigh_snr"


@pytest.mark.parametrize("name", CASES | INVERTING)
def test_right_or_warns(name):
    draw, witness = (CASES | INVERTING)[name]
    draws = 8 if name in [*INVERTING, "long_run", "harq_root"] else 30
    rng, answered = np.random.default_rng(0), 0
    for _ in range(draws):
        arguments = draw(rng)
        if (value := unwarned(formula_named(name), arguments)) is not None:
            truth = np.array(witness(*map(precise, arguments)), float)
            assert np.array(value) == pytest.approx(truth, rel=1e-6, abs=1e-290), arguments
            answered += 1
    excused = name in f"{LOSES_A_SMALL_EXPONENT} {HAS_A_NARROW_DOMAIN}".split()
    assert answered >= draws * (2 / 5 if excused else 5 / 6)


@pytest.fixture
def complex_eigenvalues(monkeypatch):
    """From numpy 2.5 on they are complex, even where all are real."""
    for module, name in (np.linalg, "eigvals"), (np, "roots"):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda a, real=real: real(a).astype(complex))


@pytest.mark.usefixtures("complex_eigenvalues")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CASES | INVERTING)
def test_an_everyday_link_gets_a_real_number_and_no_warning(name):
    draw, rng, values = (CASES | INVERTING)[name][0], Ordinary(np.random.PCG64(0)), []
    draws = 4 if name in INVERTING else 20
    for _ in range(draws):
        with contextlib.suppress(ValueError):  # past a pole, or the like
            values.append(formula_named(name)(*draw(rng)))
    assert len(values) >= draws / 3 and not any(map(np.iscomplexobj, values))


def test_every_formula_is_guarded_exported_and_has_a_witness():
    functions = inspect.getmembers(_paper, inspect.isfunction)
    own = [name for name, f in functions if f.__module__ == _paper.__name__ and name[0] != "_"]
    assert own == sorted(formulas.__all__) == sorted(CASES | INVERTING)
    assert all(hasattr(getattr(formulas, name), "__wrapped__") for name in own)


def test_the_stub_has_each_formula_and_says_truly_which_arguments_are_single():
    source = Path(formulas.__file__).with_suffix(".pyi").read_text("utf-8")
    stubs = [node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)]
    assert [stub.name for stub in stubs] == formulas.__all__
    for stub in stubs:
        formula = getattr(formulas, stub.name)
        types = {arg.arg: ast.unparse(arg.annotation) for arg in stub.args.args}
        assert list(types) == list(inspect.signature(formula).parameters)
        if stub.name in INVERTING:  # their draws have an order in place of the functions
            given = dict.fromkeys(types, 1) | {"F": abs, "invert": exact.invert_laplace}
        else:
            draw, _ = CASES[stub.name]
            given = dict(zip(types, draw(Ordinary(np.random.PCG64(0)))))
        for name, kind in types.items():
            doubled = given | {name: [given[name]] * 2}
            if kind in ("int", "float"):
                with pytest.raises(TypeError, match=f"{name} must be a single number"):
                    formula(**doubled)
            elif kind.startswith("_Broadcast"):
                with contextlib.suppress(ValueError):  # past a pole, or the like
                    assert np.shape(formula(**doubled))[-1] == 2


RIGHT = [
    (formulas.rayleigh_theta, (1e6, 4, 1e-6), 4 / (1 + 1e6)),
    (formulas.arq, (0.1, 4, 1e-17), 3.6),
    (formulas.repetition_threshold, (0, 1e-18), np.log(2) * 1e-18),
    (formulas.rayleigh_psi, (1.5, 4, 1e-17), 1.6),
    (formulas.arq_psi, (0.1, 4, 1e-17), 3.6),
    (formulas.truncated_psi, ([0.5, 0.25], 2, 1e-17), 1),
    (formulas.truncated_throughput, ([1e-20], 2), 2e-20),
    (formulas.two_rounds, (0.5, 0.25, 2, 1e-17), 1),
    (formulas.two_rounds, (0.5, 0.25, 0, 1), 0),
    (formulas.small_theta, (2.5, 1.5, 4, 1e-17), 1.6),
    (formulas.gilbert_elliott, (0, 1, 1e-15, 3e-15, 4, 1e-30), 3),
    (formulas.multilayer, ([0.5, 0.25], [1, 1], 1e-17), 1),
    (formulas.med_psi, ([1], [1], 0.15, 4, 1), 4 / (1 + 0.15 * np.expm1(1))),
]


@pytest.mark.parametrize(("formula", "arguments", "truth"), RIGHT)
def test_right_without_a_warning(formula, arguments, truth):
    assert unwarned(formula, arguments) == pytest.approx(truth, rel=1e-9, abs=0)


INEXACT = [
    (formulas.med_psi, ([1], [1], 1.5, 4, 1e-13)),
    (formulas.long_run, ([[1 - 1e-15]], 1e-15)),
    (formulas.two_rounds, (0.7, 0.3, 2, 100)),  # decided by the 6e-17 that 0.7 + 0.3 lacks
    (formulas.persistent_throughput, ([0.5, 0.3], 2)),  # the series has not ended
    (formulas.arq, (0.1, 1e-200, 1e-200)),
    (formulas.rayleigh_psi, (1e-90, 4, 720)),
    (on_gamma("persistent_psi"), (300, 1500, 4, 1e-7)),
    (on_gamma("persistent_psi"), (300, 12000, 4, 0.05)),
]


@pytest.mark.parametrize(("formula", "arguments"), INEXACT)
def test_one_warning_points_at_the_caller(formula, arguments):
    with pytest.warns(RuntimeWarning, match="correct digits") as caught:
        formula(*arguments)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(("formula", "first"), [("arq_psi", 0.3), ("truncated_psi", [0.3, 0.3])])
def test_far_past_the_pole_is_refused(formula, first):
    with pytest.raises(ValueError, match="outside the formula's range"):
        getattr(formulas, formula)(first, 4, 200)
