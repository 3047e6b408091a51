"""What import-linter cannot see."""

import re
import tomllib
from pathlib import Path

import squic

TOP = Path(__file__).parents[1]
PACKAGE = TOP / "squic"


def test_compiled_modules_keep_to_the_layers():
    contract = tomllib.loads((TOP / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]
    depth = {layer.strip("()"): k for k, layer in enumerate(contract["layers"])}
    imports = [
        (path.relative_to(PACKAGE).parts[0], imported, path)
        for path in PACKAGE.rglob("*.p[xy][dx]")
        for imported in re.findall(r'(?:from squic\.|extern from ")(\w+)[./]', path.read_text("utf-8"))
    ]
    assert imports
    assert not [path for own, imported, path in imports if depth[imported] < depth[own]]


def test_the_root_holds_only_what_is_public():
    loose = {path.stem for path in PACKAGE.iterdir() if path.suffix in (".py", ".pyx", ".pxd", ".h")}
    assert loose - {"__init__", "__main__"} <= set(squic.__all__)
