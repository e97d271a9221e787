"""Open a file, tell its form from its content, and read it."""

import codecs
import gzip
import io
import json
import os
import warnings
import zlib
from collections.abc import Mapping

import numpy as np

from . import columns
from .forms import crc, ping, records, table, unknown
from .request import Request, printable

MAX_BYTES = 250_000_000
MAX_LINES = 10_000_000
_GZIP = b"\x1f\x8b"


def read_trace(
    path: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    failure: str | float | None = None,
    where: Mapping[str, str | float] | None = None,
    sent: int | None = None,
) -> np.ndarray:
    """The trace in a file: a boolean array with one entry a transmission, true for a failure.

    The file is a list, a table, JSON, the output of ping or a log with `crc=`, and may be gzipped.
    It holds outcomes, or a counter of the packets that arrived. A file that could be read only
    by a guess raises a `ValueError`, which says what to give. Anything doubtful, such as a restart
    of the counter or two columns that disagree, brings a `UserWarning`.

    Parameters
    ----------
    path
        The file. Its form is told from its content.
    column
        The column or JSON key that holds the data, if its name is not a known one.
    failure
        The value that marks a failure, if neither the name nor the values say so.
    where
        Picks one of several links, as in ``{"rnti": "0x4601"}``.
    sent
        The number of packets sent, which shows a counter's losses at the end.

    Examples
    --------
    Of six packets, those with the numbers 7, 8 and 11 arrived.

    >>> import pathlib, tempfile
    >>> import ecpaper as ec
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "arrived.txt")
    ...     _ = path.write_text("7 8 11")
    ...     failed = ec.read_trace(path, sent=6)
    >>> failed.tolist()
    [False, False, True, True, False, True]
    """
    request = Request.checked(column, failure, where, sent)
    with open(os.path.expanduser(path), "rb") as file:
        failed = read(file, str(path), request)
    for warning in request.warnings:
        warnings.warn(f"{printable(path)}: {warning}", stacklevel=2)
    return failed


def read(file: io.BufferedIOBase, name: str, request: Request) -> np.ndarray:
    """The trace in an open file. Its name is for the messages."""
    try:
        failed = _by_form(_as_utf8(_unzipped(file)), request)
    except ValueError as error:
        raise ValueError(f"{printable(name)}: {error}") from None
    except MemoryError:
        raise ValueError(f"{printable(name)}: it does not fit in memory; split it") from None

    lost_at_the_end = (request.sent or len(failed)) - len(failed)
    if lost_at_the_end < 0:
        excess = f"it shows {len(failed):,} packets, which is more than `sent`"
        raise ValueError(f"{printable(name)}: {excess}")
    return np.append(failed, np.ones(lost_at_the_end, bool))


def _unzipped(file: io.BufferedIOBase) -> bytes:
    data = file.read(MAX_BYTES + 1)
    if data.startswith(_GZIP) and len(data) <= MAX_BYTES:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except EOFError:
            raise ValueError("the gzip file ended before its end mark; copy it again") from None
        except (zlib.error, gzip.BadGzipFile):
            raise ValueError("the gzip file is damaged; copy it again") from None
    lines = max(data.count(b"\n"), data.count(b"\r"))
    if len(data) > MAX_BYTES or lines > MAX_LINES:
        raise ValueError(f"too large, over {MAX_BYTES / 1e6:g} MB or {MAX_LINES:,} lines; split it")
    return data


def _as_utf8(data: bytes) -> bytes:
    unknown.refuse_known_binary(data)
    encoding = json.detect_encoding(data)  # by a byte-order mark, or else by the zero bytes
    try:
        # An incremental decoder passes over a last character that is cut short.
        text = codecs.getincrementaldecoder(encoding)().decode(data)
    except UnicodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    text = text.rstrip("\0")  # which a loss of power leaves at the end of a log
    if text[:1000].count("\0") > 2:
        raise ValueError(f"it is no text. {unknown.FORMS}")
    return text.encode()


def _by_form(data: bytes, request: Request) -> np.ndarray:
    unknown.refuse_other_tools(data, request)
    if records.MARK.match(data):
        return columns.trace(records.read(data.decode(), request), request)

    lower = data.lower()
    is_crc_log = bool(crc.MARK.search(lower))
    is_ping = not is_crc_log and ping.is_ping(lower)
    # A table may quote a log in one of its columns. The user's own options settle that.
    if not (is_crc_log or is_ping) or table.fits_the_options(_lines(data), request):
        try:
            return columns.trace(table.read(_lines(data), request), request)
        except ValueError:
            records.refuse_below_text(data)
            raise
    if is_ping:
        return ping.trace(_lines(lower), request)
    is_cellular = bool(crc.CELLULAR.search(lower))
    return columns.trace(crc.read(_lines(lower), is_cellular, request), request)


def _lines(data: bytes) -> io.TextIOWrapper:
    """One at a time, to save memory, and with any of the three line ends."""
    return io.TextIOWrapper(io.BytesIO(data), "utf-8")
