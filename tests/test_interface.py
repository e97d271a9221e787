"""What a program may rely on: released names and signatures, types, and printed forms."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

import ecpaper as ec
from ecpaper import simulate

# One line for each function and class of every release. Lines are added, and never removed.
RELEASED = (Path(__file__).parent / "released-signatures.txt").read_text().splitlines()
USER_PROGRAM = """\
import math
import ecpaper as ec

channel: ec.Channel = ec.Rayleigh(snr_db=[10, 20])
link: ec.Link = ec.Harq(channel, rate=4, limit=math.inf)
print(link.rate * 2, ec.delay_violation(link, 10, 4), ec.__version__.split("."))
ec.delay_violation(channel, 10, 4)
ec.Arq(link, rate=4)
ec.simulate.service(link, slots=10)
ec.simulate.service(link, slot=10)
ec.simulation
"""
# Each line ends in the type that mypy must find, or in "error".
TYPED_PROGRAM = """\
link.throughput()  # float
link.effective_capacity(0.5, slots=10)  # float
ec.delay_violation(link, 10, "5/2")  # float
ec.max_source_rate(link, 10, 0.01)  # float
ec.guaranteed_rate(link, 10, 0.01)  # float
ec.qos_parameter(10, 0.01)  # float
ec.best_rate(lambda rate: link, psi=1)[0]  # float
ec.best_rate(lambda rate: link, psi=1)[1]  # float
link.effective_capacity(psi=np.arange(3))  # Any
ec.delay_violation(link, 10, [2, 3])  # Any
ec.simulate.replay([0, 1], 1, 2)  # float
ec.formulas.arq(0.1, rate=2, theta=0.5)  # float
ec.formulas.arq_optimum(2, 0.5)[1]  # float
ec.formulas.harq_root([0.5, 0.3], 2, 0.5)  # float
ec.formulas.arq(np.array([0.1, 0.2]), 2, 0.5)  # ndarray
ec.formulas.arq(0.1, [1, 2], 0.5)[0]  # float
ec.formulas.arq("x", 2, 0.5)  # error
ec.formulas.arq(0.1, 2, 0.5, nonsense=5)  # error
ec.formulas.arq(0.1, 2)  # error
ec.formulas.harq_root([0.5, 0.3], [1, 2], 0.5)  # error
"""
FIRST_USE = """\
import pydoc, sys
sys.modules.update(matplotlib=None, mpmath=None)  # as if the extra were missing
import ecpaper as ec

modules = "checks", "exact", "formulas", "plotting", "simulate"
assert set(modules) <= set(dir(ec))
assert not any(f"ecpaper.{name}" in sys.modules for name in modules)
assert ec.simulate.service(ec.Arq(ec.Erasure(0), rate=2), slots=3).max() > 0
assert [name for name in (*modules, "nothing") if not hasattr(ec, name)] == [
    "exact", "plotting", "nothing"
]
assert "max_source_rate" in pydoc.render_doc(ec)
"""


@pytest.mark.parametrize("line", RELEASED, ids=lambda line: line.split("(")[0])
def test_a_released_call_still_binds(line):
    name, arguments = re.fullmatch(r"([\w.:]+)\((.*)\)", line).groups()
    if name.startswith("ecpaper.plotting"):
        pytest.importorskip("matplotlib")
    then = inspect.signature(eval(f"lambda {arguments}: None")).parameters
    now = inspect.signature(resolve_name(name)).parameters
    for place, old in enumerate(then.values()):
        assert (now[old.name].kind, now[old.name].default) == (old.kind, old.default)
        assert old.kind != old.POSITIONAL_OR_KEYWORD or list(now).index(old.name) == place
    assert all(new.default is not new.empty for new in now.values() if new.name not in then)


@pytest.fixture(scope="module")
def mypy_report(tmp_path_factory):
    pytest.importorskip("mypy")
    folder = tmp_path_factory.mktemp("mypy")
    (folder / "user.py").write_text(USER_PROGRAM)
    start = "import ecpaper as ec, numpy as np; link: ec.Link; "
    (folder / "typed.py").write_text(
        start + re.sub(r"(.*)  #", r"reveal_type(\1)  #", TYPED_PROGRAM)
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "user.py", "typed.py"]
    found = {**os.environ, "MYPYPATH": str(Path(ec.__file__).parents[1])}
    return subprocess.run(command, cwd=folder, env=found, capture_output=True, text=True).stdout


def test_a_users_mypy_rejects_only_the_wrong_lines(mypy_report):
    assert re.findall(r"user.py:(\d+): error", mypy_report) == ["7", "8", "10", "11"]


def test_scalars_give_a_float_and_formulas_keep_their_signatures(mypy_report):
    for number, line in enumerate(TYPED_PROGRAM.splitlines(), 1):
        refused = re.search(rf"typed.py:{number}: (error)", mypy_report)
        revealed = re.search(
            rf'typed.py:{number}: note: Revealed .*"(?:\w+\.)*(\w+)[\["]', mypy_report
        )
        assert (refused or revealed)[1] == line.split("# ")[1], line


def test_every_source_that_the_code_cites_is_in_the_bibliography():
    bibliography = (Path(__file__).parents[1] / "book/references.bib").read_text("utf-8")
    code = " ".join(p.read_text("utf-8") for p in Path(ec.__file__).parent.rglob("*.py"))
    cited = set(
        re.findall(r"([A-Z][^\W\d]+)(?:\s+and\s+others)?(?:,\s+|\s+\()(19\d\d|20[012]\d)\b", code)
    )
    entries = bibliography.split("@")
    assert len(cited) > 8
    assert {
        (who, when) for who, when in cited if not any(who in e and when in e for e in entries)
    } == set()


@pytest.mark.parametrize(
    ("use", "error"),
    [("ec.exact", "AttributeError"), ("from ecpaper import exact", "ModuleNotFoundError")],
)
def test_public_modules_load_on_first_use_and_name_a_missing_extra(use, error):
    run = subprocess.run([sys.executable, "-c", FIRST_USE + use], capture_output=True, text=True)
    assert re.match(rf"{error}: .* needs mpmath; install the extra", run.stderr.splitlines()[-1])


@pytest.mark.parametrize(
    "thing",
    [
        ec.Harq.from_failures([0.5, 0.2], 2),
        ec.Harq.from_rounds([252, 89, 3, 1], 0, 1).channel,
        ec.GilbertElliottArq(ec.Ostbc(10, 2), ec.MatrixExponential(0, [1], [1]), 0.1, 0.2, 1),
        ec.MultilayerArq(ec.Nakagami(10, 2), [1, 1], [0.8, 0.2]),
    ],
)
def test_a_repr_shows_only_public_classes(thing):
    assert set(re.findall(r"(\w+)\(", repr(thing))) <= {*ec.__all__, "array"}


def test_a_new_class_works_and_its_missing_witness_says_so():
    exact = pytest.importorskip("ecpaper.exact")

    class Coin(ec.Channel):
        def _map(self, change):
            return self

        def _failures(self, rate, combining):
            return ec.Erasure(np.full(len(rate), 0.5))._failures(rate, combining)

    link = ec.Arq(Coin(), rate=2)
    assert link.throughput() == pytest.approx(1)
    for witness in (exact.throughput, lambda link: simulate.service(link, 5)):
        with pytest.raises(NotImplementedError, match="no rule for the channel Coin"):
            witness(link)
