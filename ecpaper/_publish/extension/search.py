"""Make the place that states "Corollary 6", "Figure 5" or "eq. (34)" the search's first hit.

Sphinx ranks a main entry of the index above every title and mention, and an entry that is the
whole query above one that only starts with it. `search.js` spells the query as the entries are.
"""

import re
from typing import Any

from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform

_ENTRIES = {
    "theorem": "Theorem {}",
    "corollary": "Corollary {}",
    "figure": "Figure {}",
    "eq": "eq. ({})",
}


def setup(app: Sphinx) -> None:
    app.add_transform(_Entries)
    app.connect("html-page-context", _load_script)


class _Entries(SphinxTransform):
    default_priority = 800  # before Sphinx collects the index

    def apply(self, **kwargs: Any) -> None:
        if self.app.builder.format != "html":
            return
        # A heading gets a name from its text too, but only a label is explicit.
        for name in (name for name, explicit in self.document.nametypes.items() if explicit):
            if numbered := re.fullmatch(rf"({'|'.join(_ENTRIES)})-(\d+)", name):
                text, anchor = (
                    _ENTRIES[numbered[1]].format(numbered[2]),
                    self.document.nameids[name],
                )
                self.document += addnodes.index(entries=[("single", text, anchor, "main", None)])


def _load_script(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    if page == "search":
        app.add_js_file("search.js")
