"""From the plain Markdown that Jupyter shows to MyST, with its boxes, folds and anchors."""

import re
from collections.abc import Callable

NUMBERED = r"(?:Theorem|Corollary|Figure) \d+"
# These words after a number say that it is another work's: "Theorem 3 of Wu and Negi (2003)".
OF = r"\s+(?:of|in)\s+"
_NAME = r"(?!Theorem|Corollary|Figure)[A-Z][\w'’-]+"
AUTHORS_AND_YEAR = rf"{_NAME}(?:,?\s+(?:{_NAME}|and|others|et al\.))*,?\s+\(?(?:19|20)\d\d\b"

_CODE = r"(?P<ticks>`+)(?s:.+?)(?P=ticks)"
_MARKER = r"(?:^<!-- {0} -->\n|<!-- {0} -->)"  # alone on a line, it takes the line with it
_QUOTE = r"^> \*\*(?P<title>.+?)[.:]?\*\*[.:]? ?(?P<body>.*(?:\n>.*)*)"
_DETAILS = r"<details>\s*<summary>(?P<title>.*?)</summary>(?P<body>(?s:.*?))</details>"
_DISPLAY = r"^(?P<indent> *)(?P<maths>\$\$(?:(?!\$\$)(?s:.))+\$\$) *$"
_KINDS = {
    "Answer": "tip",
    **dict.fromkeys(["Theorem", "Corollary", "Definition"], "note"),
    **dict.fromkeys(["Correction", "Condition", "Warning"], "warning"),
}


def to_myst(text: str, edition: str) -> str:
    """`edition` is "web" or "print"."""
    for only in ("web", "print"):
        start = _MARKER.format(f"{only}-only")
        end = _MARKER.format(f"/{only}-only")
        kept = r"\g<body>" if only == edition else ""
        text = _replace(f"{start}(?P<body>(?s:.*?)){end}", kept, text)
    _replace("<!-- /?(?:web|print)-only -->", _unpaired, text)
    folded = r"~~~~{admonition} \g<title>\n:class: folded\n\n\g<body>\n~~~~"
    text = _replace(_QUOTE, _box, text)
    text = _replace(_DETAILS, folded, text)
    return _replace(_DISPLAY, _equation, text)


def anchor(mention: str) -> str:
    """The label of what is mentioned.

    >>> anchor("Corollary 6"), anchor("eq. (34)")
    ('corollary-6', 'eq-34')
    """
    return "-".join(re.findall(r"\w+", mention.lower()))


def _replace(pattern: str, new: str | Callable[[re.Match[str]], str], text: str) -> str:
    """Like `re.sub`, but code stays as it is written."""

    def each(match: re.Match[str]) -> str:
        if match["ticks"]:
            return match[0]
        return match.expand(new) if isinstance(new, str) else new(match)

    return re.sub(f"{_CODE}|{pattern}", each, text, flags=re.MULTILINE)


def _box(match: re.Match[str]) -> str:
    title = match["title"]
    body = re.sub(r"^> ?", "", match["body"], flags=re.MULTILINE)
    numbered = re.match(rf"{NUMBERED}\b(?!{OF}(?:\[|{AUTHORS_AND_YEAR}))", title)
    name = f":name: {anchor(numbered[0])}\n" if numbered else ""
    first_word = re.split(r"\W", title)[0]
    kind = _KINDS.get(first_word, "neutral")
    return f"~~~{{admonition}} {title}\n:class: {kind}\n{name}\n{body}\n~~~"


def _equation(match: re.Match[str]) -> str:
    """Unlike Jupyter, MyST wants a blank line on each side, and none within."""
    indent = match["indent"]
    maths = re.sub(r"\n\s*\n", "\n", match["maths"])
    numbers = re.findall(r"\\tag\{(\d+)\}", maths)
    labels = "".join(f"{indent}(eq-{number})=\n" for number in numbers)
    return f"\n{labels}{indent}{maths}\n"


def _unpaired(match: re.Match[str]) -> str:
    raise ValueError(f"{match[0]} has no partner")
