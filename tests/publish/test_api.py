"""The page of the API: its examples, its links and its contents."""

import functools
import json
import re
import subprocess
import sys

import pytest
import reading
from bs4 import BeautifulSoup

API = "book/reference/api.html"
# Each example gets an empty folder, no names, and a package that nothing has yet imported.
RUN_EACH = """
import contextlib, json, sys, tempfile
for name, code in json.load(sys.stdin):
    for module in [module for module in sys.modules if module.split(".")[0] == "ecpaper"]:
        del sys.modules[module]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try:
            exec(code, {"__name__": "__main__"})
        except Exception as error:
            print(f"{name}: {error!r}", file=sys.stderr)
"""


@functools.cache
def parsed(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def faults(examples):
    """What the examples write to the error output, when each is run on its own."""
    command = [sys.executable, "-c", RUN_EACH]
    done = subprocess.run(command, input=json.dumps(examples), capture_output=True, text=True)
    return done.stderr.splitlines()


def test_each_example_runs_as_copied_and_on_its_own(site, page):
    page.goto((site / API).as_uri())
    blocks = page.locator("article div.highlight")
    names = blocks.evaluate_all("all => all.map(b => b.closest('dl.py')?.firstElementChild.id)")
    examples = list(zip(names, reading.copied(blocks), strict=True))
    assert len({code for _, code in examples}) > 30
    assert all("import " in code and ">>>" not in code for _, code in examples)
    assert faults(examples) == []


@pytest.mark.slow
def test_an_example_that_leans_on_an_earlier_one_would_be_found():
    examples = [
        ("first", "import ecpaper as ec, ecpaper.cli"),
        ("second", "ec.Rayleigh(10)"),
        ("third", "import ecpaper; ecpaper.cli"),
    ]
    assert [fault.split(":")[0] for fault in faults(examples)] == ["second", "third"]


def test_the_contents_list_every_entry(site):
    api = parsed(site / API)
    entries = [f"#{entry['id']}" for entry in api.select("dl.py > dt[id]")]
    assert len(entries) > 50
    assert [link["href"] for link in api.select(".api-names dd a")] == entries
    assert set(entries) <= {link["href"] for link in api.select(".bd-sidebar-secondary a")}


def links(root):
    """From the text of each name that is a link to the entry where it leads."""
    names = root.select("a[href*='#ecpaper.'] > code")
    return {name.text: name.parent["href"].partition("#")[2] for name in names}


def test_names_lead_to_their_entries(site):
    api = parsed(site / API)
    described = api.find(id="ecpaper.max_source_rate").parent
    assert links(described)["delay_violation"] == "ecpaper.delay_violation"
    assert links(api.find(id="ecpaper.best_rate").parent) == {
        "effective_capacity": "ecpaper.Link.effective_capacity"
    }
    # Here `failures` is the argument, and not the channel's method.
    assert "failures" not in links(api.find(id="ecpaper.Harq.from_failures").parent)
    assert links(parsed(site / "book/real/trace.html"))["ec.read_trace"] == "ecpaper.read_trace"


def test_each_function_and_class_links_to_its_definition(site):
    entries = parsed(site / API).select("dl.py:is(.function, .class, .method) > dt")
    assert len(entries) > 50
    for entry in entries:
        link = entry.select_one("a:has(.viewcode-link)")
        assert link, entry["id"]
        path, anchor = link["href"].split("#")
        code = parsed(((site / API).parent / path).resolve()).find(id=anchor)
        assert re.search(rf"\b(def|class) {entry['id'].split('.')[-1]}\b", code.text)
        assert code.a["href"].endswith(f"api.html#{entry['id']}")  # and back
