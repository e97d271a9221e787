"""Put the whole project in the wheel, so that `ecpaper build` works outside a checkout."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class WholeProject(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        root = Path(self.root)
        project = runpy.run_path(str(root / "ecpaper/_publish/project.py"))
        names = project["files"](root)

        self.scratch = tempfile.TemporaryDirectory()  # it must last until the wheel is written
        listed = Path(self.scratch.name) / project["LIST"]
        listed.write_bytes(project["as_list"](names))

        sources = {name: root / name for name in names} | {listed.name: listed}
        for name, path in sources.items():
            build_data["force_include"][str(path)] = self._place(name)

    def _place(self, name: str) -> str:
        """A wheel holds only the package, so there the rest goes inside it."""
        if self.target_name == "wheel" and not name.startswith("ecpaper/"):
            return f"ecpaper/_book/{name}"
        return name
