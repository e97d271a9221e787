"""The guards of the scripts in `.ci`."""

import os
import shutil
import subprocess

import pytest
from tiny_book import ROOT


@pytest.mark.skipif(not (shutil.which("git") and shutil.which("bash")), reason="no git, or no bash")
def test_try_wheel_refuses_a_shallow_clone_before_it_runs_python(tmp_path):
    def git(*arguments):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        subprocess.run(["git", *identity, *arguments], cwd=tmp_path, check=True)

    git("init", "--quiet")
    for message in ("first", "second"):
        git("commit", "--quiet", "--allow-empty", "--no-gpg-sign", "-m", message)
    git("clone", "--quiet", "--depth=1", tmp_path.as_uri(), "shallow")
    shutil.copytree(ROOT / ".ci", tmp_path / "shallow/.ci")

    # Should the guard go, this Python ends the script long before pip could hang.
    (tmp_path / "python3").write_text("#!/bin/sh\nexit 99\n")
    (tmp_path / "python3").chmod(0o755)
    env = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    run = subprocess.run(
        ["bash", tmp_path / "shallow/.ci/try-wheel"], env=env, capture_output=True, text=True
    )
    assert run.returncode == 1 and "git fetch --unshallow" in run.stderr
