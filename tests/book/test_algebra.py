"""No proof on the algebra page is vacuous: each one fails when its formula is changed."""

import pytest
from running import code_cells

pytestmark = pytest.mark.slow

CELLS = code_cells("about/algebra")

# A wrong formula must not be proved. Each entry is (the page's text, a wrong text).
WRONG = {
    "theorem 1, blocks": ("for i in modes] for j in modes]", "for j in modes] for i in modes]"),
    "theorem 1, start": ("A * f0 + h * f0", "A * f0 + f0"),
    "corollary 1, eigenvector": ("[lam ** (M - m) for", "[lam ** (m - 1) for"),
    "corollary 1, limit": ("eq25 = -log(lam)", "eq25 = log(lam)"),
    "corollary 2, recurrence": ("(Q(M) if m == M", "(Q(M) * w if m == M"),
    "corollary 2, matrix": ("sp.eye(M - 1, M))", "-sp.eye(M - 1, M))"),
    "corollary 3": ("(1 - w) * (1 - Q(M))", "(1 - w) * Q(M)"),
    "corollary 4": ("+ M * Q(M))", "+ Q(M))"),
    "corollary 5": ("Q(1) ** (m - 1)", "Q(1) ** m"),
    "corollary 6": ("exp(2 * theta * R)", "exp(theta * R)"),
    "corollary 7, sign": ("eq36 = (-c1", "eq36 = (c1"),
    "corollary 7, variance": ("rounds**2: sigma**2 + mu**2", "rounds**2: sigma**2"),
    "corollary 8": ("log(1 - Q(M) * exp(psi * M))", "log(1 - Q(M))"),
    "conjecture": ("mean = exp(n * R", "mean = exp(R"),
    "corollary 9": ("(1 - F * exp(psi))", "(1 - F * exp(-psi))"),
    "corollary 10": ("[*(q - p), 1]", "[0, *(q - p)]"),
    "corollary 11, slope": ("/ (Theta * g(Theta).diff(Theta))", "/ g(Theta).diff(Theta)"),
    "corollary 11, rate": ("(f45 + W)", "(f45 - W)"),
    "corollary 12, eq. 49": ("R - (W - Theta)", "R - (W + Theta)"),
    "corollary 12, eq. 50": ("eq50 = Theta / W", "eq50 = 1 / W"),
    "corollary 12, eq. 51": ("(theta * (R - C))", "(theta * R)"),
    "corollary 13": ("(exp(psi) - 1) / psi)", "exp(psi) / psi)"),
    "corollary 14": ("eq53 = R / (1 + log", "eq53 = R / (log"),
    "corollary 15, matrix": ("2 * P1 * Q1 * w", "P1 * Q1 * w"),
    "corollary 15, throughput": ("(3 - P1)", "(3 + P1)"),
    "corollary 16": ("eq58 = (a11 + a22 + sqrt", "eq58 = (a11 + a22 - sqrt"),
    "corollary 17, moments": ("sp.binomial(alpha, beta) * ", ""),
    "corollary 17, throughput": (".subs(T, eq32(M))", ".subs(T, R * P[1])"),
    "corollary 18": ("log(2) * 2**R * (exp", "log(2) * exp(R) * (exp"),
    "theorem 2": ("F: lam * exp(-sp", "F: lam * exp(sp"),
    "eq. 42, sum": ("summed = eq39 * (1 - F", "summed = eq39 * (1 + F"),
    "eq. 42, inverted": ("bracket.subs(limit, 2)", "bracket.subs(limit, 1)"),
    "k slots": ("(N2 - N1**2)", "N2"),
    "first failure": ("transform([*p, 0]", "transform([0, *p]"),
    "nakagami": ("(Rstc * Nt * mN)", "(Rstc * Nt)"),
    "layer's gain": ("(x - (2**r - 1) * X)", "(x - 2**r * X)"),
    "layers": ("exp(-edges[i]) - exp(-edges[i + 1])", "exp(-edges[i])"),
}
# A right formula must not be refuted. Each entry is (the printed slip, its correction).
MENDED = {
    "eq. 12": ("(A1.T, A2.T)", "(A1, A2)"),
    "footnote": ("+ 1 * f0", "+ h * f0"),
    "corollary 7, sign": ("printed = (c1", "printed = (-c1"),
    "corollary 7, variance": ("eq36.subs(sigma**2, sigma**2 + mu**2)", "eq36"),
    "conjecture": ("sp.limit(R * psi / log(mean), n, sp.oo)", "conjecture.subs(C, eq38(2))"),
    "eq. 42": ("printed = eq39 * (1 + F", "printed = eq39 * (1 - F"),
    "corollary 10": ("[0, *(q - p)]", "[*(q - p), 1]"),
    "first failure": ("printed = transform([0, *p]", "printed = transform([*p, 0]"),
    "nakagami": ("one_path(Gamma / (Rstc * Nt))", "one_path(scaled_snr)"),
    "k slots": ("R**2 * N2 / (2 * k)", "R**2 * (N2 - N1**2) / (2 * k)"),
    "layer's gain": ("capacity.subs(gain, printed)", "capacity.subs(gain, needed)"),
    "layers": ("eq74(at_least)", "eq74(exactly)"),
}


def test_each_changed_formula_fails_its_own_cell(capsys):
    """One pass over the page, as each cell needs the names of those before it."""
    changes = [*WRONG.values(), *MENDED.values()]
    for old, _ in changes:
        assert "\n".join(CELLS).count(old) == 1, f"{old!r} must stand once on the page"

    names = {}
    for cell in CELLS:
        here = [(old, new) for old, new in changes if old in cell]
        for old, new in here:
            before = names.copy()
            with pytest.raises(AssertionError):
                exec(cell.replace(old, new), names)
                pytest.fail(f"the cell passes with {new!r} in place of {old!r}")
            names.clear()
            names.update(before)

        capsys.readouterr()
        exec(cell, names)
        assert here or not capsys.readouterr().out, f"no change tests this cell:\n{cell}"
