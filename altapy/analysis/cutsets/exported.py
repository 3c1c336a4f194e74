"""A large binary diagram as arrays. OxiDD writes it to a file ten times sooner than Python can walk it."""

import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from oxidd.bcdd import BCDDFunction

Rows = NDArray[np.int64]


def exported_levels(function: BCDDFunction) -> dict[int, Rows]:
    """From the last variable up: its nodes, their children where it is false, and those where it is true.

    Nodes count from 2, after false and true, and the root is the last. Raises OSError if the file is of no use.
    """
    with tempfile.TemporaryDirectory() as folder:
        function.manager.export_dddmp(path := Path(folder, "diagram"), [function], ascii=True)
        head, _, body = path.read_text(encoding="ascii").partition(".nodes\n1 T 0 0\n")
    fields = {key: values for key, *values in map(str.split, head.splitlines())}
    if not body or fields.get(".varinfo") != ["4"]:
        raise OSError("this release of OxiDD writes another layout")
    numbers, ranks, high, low = np.fromstring(body.removesuffix(".end\n"), np.int64, sep=" ").reshape(-1, 4).T
    # A negative number in the file is the complement of a node. Here it is a node of its own, if the root leads to it.
    is_used, steps = np.zeros(2 * len(numbers) + 3, bool), []
    is_used[int(fields[".rootids"][0])] = True
    order = np.argsort(ranks, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(ranks[order])) + 1):
        rows = np.stack([numbers[members], low[members], high[members]])
        rows = np.hstack([each[:, is_used[each[0]]] for each in (rows, -rows)])
        is_used[rows[1:]] = True
        steps.append((int(fields[".ids"][ranks[members[0]]]), rows))
    indices, count = np.zeros(len(is_used), np.int64), 2
    indices[1] = 1
    for _, rows in reversed(steps):
        indices[rows[0]] = np.arange(count, count := count + rows.shape[1])
    return {variable: indices[rows] for variable, rows in reversed(steps)}
