"""Print pip constraints that pin what users install to the lowest versions in pyproject.toml."""

import re
import tomllib
from pathlib import Path

NOT_PINNED = ("test", "dev", "cholmod")  # the last is as old as the SuiteSparse that it finds

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name not in NOT_PINNED]
for requirement in project["dependencies"] + [need for needs in extras for need in needs]:
    name, version = re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement).groups()
    print(f"{name}=={version}")
