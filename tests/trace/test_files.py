"""The made-up files in `files`, which have the forms that real tools write, clean and resaved."""

import contextlib
import gzip
import json
import re
import warnings
from pathlib import Path

import pytest

import ecpaper as ec

pytestmark = pytest.mark.filterwarnings("error")

FILES = Path(__file__).parent / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text())
DOUBTS = json.loads((FILES / "doubts/expected.json").read_text())
RESAVED = {
    "as it is": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "Notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "PowerShell": lambda text: ("\n" + text).replace("\n", "\r\n").encode("utf-16"),
    "empty rows": lambda text: text.replace("\n", "\n\n").encode(),
}
SPREADSHEETS = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "capitals": str.upper,
    "old Mac": lambda text: text.replace("\n", "\r"),
    "quotes": lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"') + '"',
    "title": lambda text: "Frames that failed, Zürich,\nTest,3\n,\n" + text,
    "padded": lambda text: text.replace("\n", ",,\n") + "\n,,,\n,,,\n",
    "spaces": lambda text: text.replace(",", " , "),
    "hint": lambda text: "sep=;\n" + text.replace(",", ";"),
}


@pytest.mark.parametrize("saved", RESAVED)
@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_a_file_gives_its_counts_or_is_refused(row, saved, tmp_path):
    data = (FILES / row["file"]).read_bytes()
    text = (gzip.decompress(data) if row["file"].endswith(".gz") else data).decode()
    (path := tmp_path / "no telling name").write_bytes(RESAVED[saved](text))
    if row.get("refused"):
        with pytest.raises(ValueError, match="--where|`failure`"):
            ec.read_trace(path, **row["options"])
        return
    with pytest.warns(UserWarning, match=r"line \d") if "also" in row else contextlib.nullcontext():
        failed = ec.read_trace(path, **row["options"])
    assert failed.dtype == bool and (len(failed), failed.sum()) == (row["slots"], row["failures"])


@pytest.mark.parametrize("saved", SPREADSHEETS)
@pytest.mark.parametrize("name", ["success.csv", "words.csv", "counter-column.csv"])
def test_a_table_reads_the_same_from_a_spreadsheet(name, saved, tmp_path):
    text = SPREADSHEETS[saved]((FILES / name).read_text().strip())
    (tmp_path / name).write_bytes(text.encode("cp1252"))
    assert ec.read_trace(tmp_path / name).tolist() == ec.read_trace(FILES / name).tolist()


@pytest.mark.parametrize("row", DOUBTS, ids=lambda row: row["file"])
def test_a_doubtful_file_gives_its_counts_or_is_refused_for_the_right_reason(row):
    path = FILES / "doubts" / row["file"]
    with warnings.catch_warnings(action="ignore"):
        try:
            failed = ec.read_trace(path, **row["options"])
        except ValueError as error:
            reason = str(error).removeprefix(str(path))
            assert "or_says" in row and re.search(row["or_says"], reason), reason
        else:
            assert (len(failed), failed.sum()) == (row.get("slots"), row.get("failures"))
