"""Prints pip constraints that hold each dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["pandas"]):
    if bound := re.fullmatch(r"([\w.-]+)[^;]*?>=([\w.]+)[^;]*(;.*)?", requirement):
        print("{}=={}{}".format(*bound.groups("")))
