"""Other people's machines: a disk without Unix permissions, CRLF, and a port that is taken."""

import os
import shutil
import socket
import subprocess

import pytest
import tiny_book
from jupyter_client.provisioning import LocalProvisioner
from jupyter_core import paths
from tiny_book import DRAW, ROOT, code

from ecpaper._publish import BuildError, kernel
from ecpaper.cli import main

PROSE = """
> **Corollary 6.** It holds that
> $$a = b \\tag{34}$$

<!-- print-only -->
Turn the page.
<!-- /print-only -->
See Corollary 6, eq. (34) and Figure 5.

<!-- gallery -->
"""


def without_permissions(monkeypatch, disk):
    """On this disk every file has the mode 777, and no other can be set."""

    def on_disk(path):
        return not isinstance(path, int) and os.path.abspath(path).startswith(str(disk))

    def mode(path, real=paths.get_file_mode):
        return 0o777 if on_disk(path) else real(path)

    def chmod(path, *arguments, real=os.chmod, **options):
        if on_disk(path):
            raise PermissionError(1, "Operation not permitted", str(path))
        real(path, *arguments, **options)

    monkeypatch.setattr(paths, "get_file_mode", mode)
    monkeypatch.setattr(os, "chmod", chmod)


def take_ports(monkeypatch, request, names):
    """Just before each launch, take the next of these ports from the kernel."""

    async def launch(self, *arguments, real=LocalProvisioner.launch_kernel, **options):
        if names:
            port = self.connection_info[f"{names.pop(0)}_port"]
            request.addfinalizer(socket.create_server(("127.0.0.1", port)).close)
        return await real(self, *arguments, **options)

    monkeypatch.setattr(LocalProvisioner, "launch_kernel", launch)


@pytest.mark.slow
def test_a_build_works_with_crlf_on_a_disk_without_permissions(tmp_path, monkeypatch):
    source = tiny_book.write(tmp_path, PROSE, fig05=[code(DRAW)])
    for name in tiny_book.files(source):
        if not name.endswith(".png"):
            (source / name).write_bytes((source / name).read_bytes().replace(b"\n", b"\r\n"))
    monkeypatch.chdir(source)
    monkeypatch.setattr("ecpaper.cli._FIGURES", [5])
    without_permissions(monkeypatch, source)
    assert main(["build"]) == 0
    page = (source / "_build/html/book/index.html").read_text("utf-8")
    assert 'href="#corollary-6"' in page and 'href="#eq-34"' in page
    assert "Turn the page" not in page and "fig05/point.dat" in page


@pytest.mark.skipif(os.name == "nt", reason="Windows has no Unix permissions to check")
def test_a_temporary_folder_without_permissions_gets_advice(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    without_permissions(monkeypatch, tmp_path)
    with pytest.raises(BuildError, match="set TMPDIR"), kernel.start(tmp_path, {}):
        pass


@pytest.mark.slow
def test_a_kernel_that_loses_a_port_is_started_again(tmp_path, monkeypatch, request, capfd):
    to_take = ["shell", "iopub"]
    take_ports(monkeypatch, request, to_take)
    monkeypatch.setattr(kernel, "_SECONDS_TO_START", 1e6)  # waiting it out is no way to notice
    with kernel.start(tmp_path, {}) as client:
        reply = client.wait_for_reply(client.kc.execute("1 + 1"))
    assert reply["content"]["status"] == "ok" and not to_take
    assert capfd.readouterr().err == ""


@pytest.mark.slow
def test_a_kernel_that_never_gets_its_ports_says_why(tmp_path, monkeypatch, request):
    take_ports(monkeypatch, request, ["control", "hb"])
    monkeypatch.setattr(kernel, "_ATTEMPTS", 2)
    with pytest.raises(BuildError, match="did not start: .*in use"), kernel.start(tmp_path, {}):
        pass


def test_a_clone_that_asks_for_crlf_gets_each_file_as_it_was(tmp_path):
    def git(*arguments):
        subprocess.run(["git", "-c", "core.autocrlf=true", *arguments], cwd=tmp_path, check=True)

    names = [".gitattributes", ".ci/push-notebooks", "tests/trace/files/ping-windows.txt"]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / name, tmp_path / name)
    git("init", "--quiet")
    git("add", ".")
    git("checkout-index", "--all", "--prefix=clone/")
    for name in names:
        assert (tmp_path / "clone" / name).read_bytes() == (ROOT / name).read_bytes()
