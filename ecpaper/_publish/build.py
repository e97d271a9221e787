"""The three commands. Each works in a folder of its own, and publishes only if all went well."""

import contextlib
import json
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from . import BuildError, addresses, notebooks, output, parameters, tex

_PDF, _FRONT_DOOR, _ADDRESSES = "ecpaper.pdf", "html/index.html", "html/.addresses.json"
Config = dict[str, str]  # settings of the book's Sphinx extension


def figures(out: Path, numbers: list[int], settings: Iterable[str] = ()) -> None:
    source = notebooks.source_folder()
    by_prefix = {Path(name).name[: len("fig05")]: name for name in notebooks.notebooks(source)}
    names = {n: by_prefix[f"fig{n:02}"] for n in numbers if f"fig{n:02}" in by_prefix}
    chosen = parameters.choose(settings, {n: source / name for n, name in names.items()})
    if any(chosen.values()):
        for number, values in chosen.items():
            print(f"Figure {number}: {parameters.assignments(values, ', ') or 'as in the book'}")
    with _working(out, _figure_files(numbers), f"{out / 'figures'}") as work:
        notebooks.run_all(source, [*names.values()], work, {names[n]: chosen[n] for n in names})
        output.publish(out, _drawn(work, numbers))


def site(out: Path, numbers: list[int], site_url: str = "", repo_url: str = "") -> None:
    urls = addresses.checked(site_url, repo_url)
    source, results = notebooks.source_folder(), [*_figure_files(numbers), _FRONT_DOOR]
    with _working(out, results, f"{out / _FRONT_DOOR} and {out / 'figures'}", "html") as work:
        notebooks.run_all(source, notebooks.notebooks(source), work)
        drawn = _drawn(work, numbers)
        pages = _write_site(source, work, urls, out / _PDF if output.owns(out, _PDF) else None)
        output.publish(out, drawn | pages, "html")


def pdf(out: Path) -> None:
    source = notebooks.source_folder()
    tex.require()
    # The addresses are those of the site in the same folder, which must not lose them.
    urls = json.loads((out / _ADDRESSES).read_text()) if output.owns(out, _ADDRESSES) else {}
    with _working(out, [_PDF], f"{out / _PDF}") as work:
        notebooks.run_all(source, notebooks.notebooks(source), work)
        _sphinx(source, work, "latex", "the PDF", urls)
        book = tex.typeset(work / "latex" / "ecpaper.tex")
        # A site in the same folder is written anew, so that it offers this PDF.
        pages = _write_site(source, work, urls, book) if output.owns(out, _FRONT_DOOR) else {}
        output.publish(out, {_PDF: book} | pages, "html" if pages else None)


@contextlib.contextmanager
def _working(out: Path, results: list[str], what: str, folder: str | None = None) -> Iterator[Path]:
    start = time.monotonic()
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".work-", dir=out.resolve()) as work:
        # Old results go first, so that none can pass for new after a failure.
        output.withdraw(out, results, folder)
        for parent in {(out / name).parent for name in results}:
            parent.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=parent).close()  # find out now if it cannot be written
        yield Path(work)
    print(f"Wrote {what} in {time.monotonic() - start:.0f} s")


def _figure_files(numbers: list[int]) -> list[str]:
    return [f"figures/fig{n:02}.{kind}" for n in numbers for kind in ("pdf", "png", "csv")]


def _drawn(work: Path, numbers: list[int]) -> dict[str, Path]:
    for number in numbers:
        if not (work / f"figures/fig{number:02}.pdf").exists():
            raise BuildError(f"no notebook drew fig{number:02}")
    return {name: work / name for name in _figure_files(numbers) if (work / name).exists()}


def _write_site(source: Path, work: Path, urls: Config, book: Path | None) -> dict[str, Path]:
    offer = {"ecpaper_pdf": str(book.resolve()) if book else ""}
    _sphinx(source, work, "html", "the website", urls | offer)
    (work / _ADDRESSES).write_text(json.dumps(urls))
    return {p.relative_to(work).as_posix(): p for p in (work / "html").rglob("*") if p.is_file()}


def _sphinx(source: Path, work: Path, builder: str, what: str, config: Config) -> None:
    """What `jupyter-book build -W -n --keep-going` does, on the notebooks just run."""
    from jupyter_book.sphinx import build_sphinx

    print(f"Writing {what}", flush=True)
    fixed = {"ecpaper_executed": str(work), "nitpicky": True, "latex_individualpages": False}
    failed = build_sphinx(
        source,
        work / builder,
        builder=builder,
        noconfig=True,
        path_config=str(source / "_config.yml"),
        confoverrides=fixed | config,
        doctreedir=work / f"{builder}-doctrees",
        quiet=True,
        warningiserror=True,
        keep_going=True,
    )
    if failed:
        raise BuildError(f"{what} did not build; see above")
