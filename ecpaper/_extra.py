"""What the parts that need the `book` extra have in common."""

from collections.abc import Iterator
from contextlib import contextmanager

FIGURE_FOLDER = "ECPAPER_FIGURES"  # the variable that tells a notebook where to save its figures
FIGURE_STYLE = "ECPAPER_STYLE"  # and the one that tells it in which style to draw them


@contextmanager
def needs_book_extra(what: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        message = f'{what} needs {error.name}; install the extra: pip install "ecpaper[book]"'
        raise ModuleNotFoundError(message, name=error.name) from None
