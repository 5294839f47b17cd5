"""Print pins for the oldest versions that pyproject.toml allows: of the dependencies, and of every extra for users."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
requirements = list(project["dependencies"])
for extra, listed in project["optional-dependencies"].items():
    if extra not in ("all", "dev"):
        requirements += listed

for requirement in requirements:
    floor = re.fullmatch(r"([\w.-]+)>=([\w.]+)(,[^;]*)?(;.*)?", requirement)
    if not floor:
        sys.exit(f"pyproject.toml: '{requirement}' has no floor. Write it as name>=version.")
    print(f"{floor[1]}=={floor[2]}{floor[4] or ''}")
