"""Sequences of failures, and when one makes another needless."""

from collections import Counter
from collections.abc import Iterable
from itertools import combinations

# The failures in order. Those at one date, which may be independent of each other, form a sorted group.
Word = tuple[tuple[str, ...], ...]


def size(word: Word) -> int:
    return sum(map(len, word))


def is_within(short: Word, long: Word) -> bool:
    """Whether `long` has all the failures of `short`, with those of different groups in the same order."""
    rest = iter(long)
    for group in short:
        missing = Counter(group)
        while missing:
            if (later := next(rest, None)) is None:
                return False
            missing -= Counter(later)
    return True


def minimal(words: Iterable[Word]) -> list[Word]:
    """The words that have none of the others within them."""
    kept: list[Word] = []
    by_events: dict[tuple[str, ...], list[Word]] = {}  # of the kept words with fewer failures or fewer groups
    rank, filed = (0, 0), 0
    for word in sorted(words, key=lambda each: (size(each), len(each))):
        if rank != (rank := (size(word), len(word))):
            for earlier in kept[filed:]:
                by_events.setdefault(_events(earlier), []).append(earlier)
            filed = len(kept)
        events = _events(word)
        if 2 ** len(events) < len(by_events):
            keys: Iterable[tuple[str, ...]] = (p for n in range(len(events) + 1) for p in combinations(events, n))
        else:
            keys = filter(set(events).issuperset, by_events)
        if not any(is_within(other, word) for key in keys for other in by_events.get(key, ())):
            kept.append(word)
    return kept


def _events(word: Word) -> tuple[str, ...]:
    return tuple(sorted(event for group in word for event in group))
