"""Loads a model from whatever the user names: `.alt` files, an `.ar3w` project, a `.gts` file or fault trees."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from typing import Any

from altapy.errors import AltapyError, Source
from altapy.files import PathLike
from altapy.gts.model import FlatModel
from altapy.syntax.decode import read_sources

_XML = re.compile(r"\s*<")


def load_model(
    paths: PathLike | Iterable[PathLike],
    *,
    main: str | None = None,
    include_dirs: PathLike | Iterable[PathLike] = (),
    parameters: Mapping[str, Any] | None = None,
) -> FlatModel:
    """The model that these files form together. A file's kind shows in its content, whatever its extension."""
    sources = read_sources(paths)
    load = _load_with_xml if any(_XML.match(source.text) for source in sources) else _load_texts
    return load(sources, main=main, include_dirs=include_dirs, parameters=parameters)


def _load_texts(sources: list[Source], **options: Any) -> FlatModel:
    from altapy.flatten import load_sources  # slow to import, and of no use to a fault tree

    return load_sources(sources, **options)


def _load_with_xml(sources: list[Source], **options: Any) -> FlatModel:
    from altapy.formats.xml import OPEN_PSA_ROOTS, parse_xml

    roots = {source: parse_xml(source) for source in sources if _XML.match(source.text)}
    if trees := [root for root in roots.values() if root.tag in OPEN_PSA_ROOTS]:
        from altapy.formats.openpsa.reader import read_fault_trees

        if len(trees) < len(sources):
            raise trees[0].error("an Open-PSA file forms a model only with other Open-PSA files")
        return read_fault_trees(trees, options["main"], options["parameters"])

    from altapy.formats.gts.reader import Relocation, Translation
    from altapy.formats.projects import project_sources

    texts, translations, projects = [], [], []
    pending = [(source, True) for source in reversed(sources)]
    while pending:
        source, may_be_project = pending.pop()
        if not _XML.match(source.text):
            texts.append(source)
            continue
        root = roots.get(source) or parse_xml(source)
        if root.tag == "altarica":
            translations.append(Translation(root))
            texts.append(translations[-1].source)
        elif root.tag == "project" and may_be_project:
            projects.append(source)
            pending += [(listed, False) for listed in reversed(project_sources(root))]
        else:
            expected = (
                "a .gts file starts with <altarica>, an .ar3w project with <project>, a fault tree with <opsa-mef>"
            )
            raise root.error(f"unknown element <{root.tag}> where a model is expected: {expected}")
    relocation = Relocation(translations)
    try:
        model = _load_texts(texts, **options)
    except AltapyError as error:
        raise relocation.error(error) from None
    model = relocation.model(model) if translations else model
    return dataclasses.replace(model, sources=(*projects, *model.sources))
