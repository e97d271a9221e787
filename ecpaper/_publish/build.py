"""The three commands. Each works in a folder of its own, and publishes only finished results."""

import contextlib
import json
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from . import BuildError, addresses, notebooks, output, parameters, sources, styles, tex

_PDF = "ecpaper.pdf"
_FRONT_DOOR = "html/index.html"
_ADDRESSES = "html/.addresses.json"

Config = dict[str, str]  # settings of the book's Sphinx extension
Files = dict[str, Path]  # finished files, by their names in the output folder


def figures(
    out: Path, numbers: list[int], settings: Iterable[str] = (), style: str | None = None
) -> None:
    """Publish every figure that was drawn, and only then report what failed."""
    source = sources.folder()
    chapters = _chapters(source, numbers)
    values = parameters.choose(settings, {n: source / name for n, name in chapters.items()})
    style = styles.checked(style)
    if any(values.values()):
        for number in numbers:
            print(f"Figure {number}: {parameters.in_words(values[number]) or 'as in the book'}")

    start = time.monotonic()
    with _working(source, out, _figure_results(numbers)) as work:
        chosen = {chapters[number]: values[number] for number in numbers}
        drawings = notebooks.draw_all(source, chosen, work, style)
        drawn = [number for number in numbers if drawings[chapters[number]].drawn]
        output.publish(out, _figure_files(work, drawn))
    if drawn:
        _report(f"{', '.join(map(_stem, drawn))} to {out / 'figures'}", start)

    faults = [_fault(number, drawings[chapters[number]]) for number in numbers]
    if any(faults):
        raise BuildError(*filter(None, faults))


def site(
    out: Path, numbers: list[int], site_url: str = "", repo_url: str = "", with_pdf: bool = False
) -> None:
    urls = addresses.checked(site_url, repo_url)
    source = sources.folder()
    results = [*_figure_results(numbers), _FRONT_DOOR, "html/"]
    if with_pdf:
        tex.require()
        results.append(_PDF)

    start = time.monotonic()
    with _working(source, out, results) as work:
        notebooks.run_all(source, notebooks.notebooks(source), work)
        files = _figure_files(work, numbers)
        if with_pdf:
            files[_PDF] = _write_pdf(source, work, urls)
        earlier_pdf = out / _PDF if output.owns(out, _PDF) else None
        files |= _write_site(source, work, urls, files.get(_PDF, earlier_pdf))
        output.publish(out, files, "html")
    _report(f"{out / _FRONT_DOOR} and {out / 'figures'}", start)


def pdf(out: Path) -> None:
    tex.require()
    source = sources.folder()
    # The addresses are those of the site in the same folder, which must not lose them.
    urls = json.loads((out / _ADDRESSES).read_text()) if output.owns(out, _ADDRESSES) else {}

    start = time.monotonic()
    with _working(source, out, [_PDF]) as work:
        notebooks.run_all(source, notebooks.notebooks(source), work)
        book = _write_pdf(source, work, urls)
        if output.owns(out, _FRONT_DOOR):  # that site is written anew, so that it offers this PDF
            output.publish(out, {_PDF: book} | _write_site(source, work, urls, book), "html")
        else:
            output.publish(out, {_PDF: book})
    _report(str(out / _PDF), start)


@contextlib.contextmanager
def _working(source: Path, out: Path, results: list[str]) -> Iterator[Path]:
    """A work folder inside `out`. A result that ends in a slash stands for all our files in it."""
    print(f"Using {sources.description(source)}", flush=True)
    files = [name for name in results if not name.endswith("/")]
    folders = [name.removesuffix("/") for name in results if name.endswith("/")]
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".work-", dir=out.resolve()) as work:
        # Old results go first, so that none can pass for new after a failure.
        output.withdraw(out, files, *folders)
        for parent in {(out / name).parent for name in files}:
            parent.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=parent).close()  # find out now if it cannot be written
        yield Path(work)


def _report(what: str, start: float) -> None:
    print(f"Wrote {what} in {time.monotonic() - start:.0f} s", flush=True)


def _stem(number: int) -> str:
    return f"fig{number:02}"


def _chapters(source: Path, numbers: list[int]) -> dict[int, str]:
    """Each figure's notebook. A reader's copy of one, further down the contents, is not taken."""
    names = notebooks.notebooks(source)
    chapters = {}
    for number in numbers:
        found = [name for name in names if notebooks.figure_name(name) == _stem(number)]
        if not found:
            raise BuildError(f"{source / '_toc.yml'} lists no notebook named {_stem(number)}")
        chapters[number] = found[0]
    return chapters


def _fault(number: int, drawing: notebooks.Drawing) -> str | None:
    if not drawing.drawn:
        reason = drawing.fault or f"its notebook shows no figure named {_stem(number)}"
        return f"Figure {number} was not drawn: {reason}"
    if drawing.fault:
        return f"Figure {number} was written, but {drawing.fault}"
    return None


def _figure_results(numbers: list[int]) -> list[str]:
    """Each figure's files, and its folder of tables."""
    endings = ".pdf", ".png", ".csv", "/"
    return [f"figures/{_stem(number)}{ending}" for number in numbers for ending in endings]


def _figure_files(work: Path, numbers: list[int]) -> Files:
    folder = work / "figures"
    paths: list[Path] = []
    for stem in map(_stem, numbers):
        if not (folder / f"{stem}.pdf").exists():
            raise BuildError(f"no notebook drew {stem}")
        paths += folder.glob(f"{stem}.*")
        paths += folder.glob(f"{stem}/*.dat")
    return _by_name(work, paths)


def _write_site(source: Path, work: Path, urls: Config, book: Path | None) -> Files:
    offer = {"ecpaper_pdf": str(book.resolve()) if book else ""}
    _sphinx(source, work, "html", "the website", urls | offer)
    (work / _ADDRESSES).write_text(json.dumps(urls))
    return _by_name(work, (work / "html").rglob("*"))


def _write_pdf(source: Path, work: Path, urls: Config) -> Path:
    _sphinx(source, work, "latex", "the PDF", urls)
    return tex.typeset(work / "latex" / "ecpaper.tex")


def _by_name(work: Path, paths: Iterable[Path]) -> Files:
    return {path.relative_to(work).as_posix(): path for path in paths if path.is_file()}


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
