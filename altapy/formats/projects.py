"""Reads an AltaRica Wizard project (`.ar3w`): which of the files that it lists are the model."""

import os
from pathlib import PureWindowsPath

from altapy.errors import Source
from altapy.formats.xml import Element
from altapy.syntax.decode import read_source


def project_sources(project: Element) -> list[Source]:
    """The `.alt` files. A `.gts` file is compiler output, which may be stale, so it serves only where there is none."""
    files = _listed(project)
    chosen = _with_suffix(files, ".alt") or _with_suffix(files, ".gts")
    if not chosen:
        raise project.error("the project lists no .alt or .gts file")
    if len(chosen) > 1 and _with_suffix(chosen, ".gts"):
        raise chosen[1].error("the project lists no .alt file and several .gts files; give one of those as the model")
    return [read_source(_located(file)) for file in chosen]


def _listed(project: Element) -> list[Element]:
    files, pending = [], [project]
    while pending:
        element = pending.pop()
        if element.tag == "file":
            element.known_children()
            files.append(element)
        else:
            pending += reversed(element.known_children("file", "folder"))
    return files


def _with_suffix(files: list[Element], suffix: str) -> list[Element]:
    return [file for file in files if file.required("path").strip().lower().endswith(suffix)]


def _located(file: Element) -> str:
    """Projects are often made on Windows, where either slash separates folders and case does not count."""
    folder, written = os.path.dirname(file.position.source.name), file.required("path").strip()
    path = os.path.join(folder, written.replace("\\", "/"))
    if os.path.isfile(path):
        return path
    found = folder
    for part in PureWindowsPath(written).parts:
        try:
            alike = [name for name in os.listdir(found or ".") if name.casefold() == part.casefold()]
        except (OSError, ValueError):
            alike = []
        found = os.path.join(found, alike[0] if len(alike) == 1 else part)
    if not os.path.isfile(found):
        raise file.error(f"the project lists '{written}', but there is no file '{path}'")
    return found
