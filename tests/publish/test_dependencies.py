"""The lock files and the conda environment say what pyproject.toml says."""

import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]


def pins(lock):
    lines = map(Requirement, (ROOT / lock).read_text().splitlines())
    return {(pin.name, str(pin.specifier).removeprefix("==")) for pin in lines}


def test_conda_agrees_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert conda == [f"python{PROJECT['requires-python']}", *PROJECT["dependencies"], "pip"]
    assert pip == {"pip": [f"-e .[{','.join(EXTRAS)}]"]}


@pytest.mark.parametrize(
    "lock, extras",
    [
        ("requirements.lock", ["book"]),
        ("requirements-dev.lock", ["book", "dev"]),
        ("requirements-lab.lock", ["book", "lab"]),
    ],
)
def test_a_lock_file_agrees_with_pyproject(lock, extras):
    locked = pins(lock)
    for line in PROJECT["dependencies"] + [line for extra in extras for line in EXTRAS[extra]]:
        wanted = Requirement(line)
        versions = [version for name, version in locked if name == wanted.name]
        assert versions and all(version in wanted.specifier for version in versions), line


def test_the_lock_files_agree_with_each_other():
    book = pins("requirements.lock")
    assert book < pins("requirements-dev.lock") and book < pins("requirements-lab.lock")
