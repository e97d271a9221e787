import contextlib
import functools
import http.server
import os
import shutil
import threading
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from ecpaper._publish import BuildError, tex
from ecpaper.cli import main

# The shell comes first: the full browser spends a second on the toolbar of each new window.
BROWSERS = "chromium-headless-shell", "chromium", "chromium-browser"
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
expect.set_options(timeout=30_000)  # like other waits; a busy machine needs more than the usual 5 s


def lacking(reason):
    """A missing program skips its tests, but not in CI."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def has_tex():
    try:
        tex.require()
    except BuildError as error:
        lacking(str(error))
    if not shutil.which("pdftotext"):
        lacking("no pdftotext on PATH, so the PDF is not tested")


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("ECPAPER_CHROMIUM") or name for name in BROWSERS]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        lacking("no Chromium on PATH or in ECPAPER_CHROMIUM, so the site is not tested")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The real book's `html` folder."""
    if built := os.environ.get("ECPAPER_SITE"):
        return Path(built).resolve()
    out = tmp_path_factory.mktemp("site")
    assert main(["build", "--out", str(out)]) == 0
    return out / "html"


@pytest.fixture(scope="session")
def axe():
    """The script of axe-core, which checks a page's accessibility."""
    if not (path := os.environ.get("ECPAPER_AXE")):
        lacking("ECPAPER_AXE does not name axe-core's axe.min.js, so accessibility is not tested")
    return Path(path).read_text("utf-8")


@pytest.fixture
def serve():
    """Gives a folder's address on a local web server, where it lies under a sub-path."""
    with contextlib.ExitStack() as stack:

        def address(folder):
            files = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder.parent)
            server = stack.enter_context(http.server.ThreadingHTTPServer(("127.0.0.1", 0), files))
            threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
            stack.callback(server.shutdown)
            return f"http://127.0.0.1:{server.server_port}/{folder.name}/"

        yield address


@pytest.fixture(params=["disk", "server"])
def home(request, site, serve):
    """The site's address, with its closing slash."""
    return serve(site) if request.param == "server" else f"{site.as_uri()}/"


@pytest.fixture
def visitor(browser, home):
    """A laptop's page that must find all that it asks for under `home`."""
    with _watched(browser, home, viewport={"width": 1366, "height": 768}) as page:
        yield page


@pytest.fixture
def page(browser):
    """A phone-sized page that must ask only for files on the disk."""
    with _watched(browser, "file:", viewport={"width": 360, "height": 740}, offline=True) as page:
        yield page


@contextlib.contextmanager
def _watched(browser, home, **options):
    """A request for anything else, a missing file and a script's error each fail the test."""
    with browser.new_context(reduced_motion="reduce", **options) as context:
        page, faults, allowed = context.new_page(), [], (home, "data:", "blob:")
        page.on("request", lambda r: r.url.startswith(allowed) or faults.append(r.url))
        page.on("requestfailed", lambda r: "ABORTED" in r.failure or faults.append(r.url))
        page.on("response", lambda answer: answer.status < 400 or faults.append(answer.url))
        page.on("pageerror", lambda error: faults.append(str(error)))
        yield page
    assert not faults
