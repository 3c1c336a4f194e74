"""Finds the minimal sequences. What may follow a set of situations is worked out once, however it was reached."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from functools import reduce
from operator import or_

from altapy.analysis.sequences.lookahead import Lookahead
from altapy.analysis.sequences.moves import Firings, Move, Moves, Situation
from altapy.analysis.sequences.outcomes import ALWAYS
from altapy.analysis.sequences.words import Word, minimal, size
from altapy.gts.expressions import trampoline

_LONG_SEARCH = 60  # states in which the quick bound has ruled nothing out

_Key = tuple[frozenset[Situation], int, int]  # situations, a budget, and the failures that would not be minimal
_Arrivals = dict[Situation, tuple[Situation | None, Firings]]  # how each situation is reached, and from which


@dataclass(eq=False, slots=True)
class _Stage:
    """All the situations in which the failures so far may leave the system, and the minimal ways on to the top."""

    unaided: _Arrivals  # the situations reached with no further failure
    top: Situation | None = None
    # For each sequence from here: the arrivals of its first move, the stage there, and the rest of the sequence.
    ways: dict[Word, tuple[_Arrivals, "_Stage", Word]] = field(default_factory=dict)

    def words(self) -> Iterable[Word]:
        return [()] if self.top else self.ways


_DEAD_END = _Stage({})


class Search:
    def __init__(
        self, moves: Moves, lookahead: Lookahead, visit: Callable[[], None], extend: Callable[[int], None]
    ) -> None:
        """`visit` is told of each situation examined, and `extend` of how many more sequences are held."""
        self._moves, self._visit, self._extend = moves, visit, extend
        self._lookahead = lookahead
        self._stages: dict[_Key, _Stage] = {}
        self._dead_ends: dict[Situation, tuple[int, int]] = {}  # with a budget and bans that can't reach the top
        self._bans = defaultdict[str, int](int)  # after each event, the failures that end a sequence of two with it
        self._last: dict[int, int] = {}
        self._loose = 0

    def run(self, order: int) -> list[Firings]:
        """For each minimal sequence, the firings of a history that has it."""
        masks, banned, found = defaultdict[str, int](int), 0, dict[Word, Firings]()
        for index, transition in enumerate(self._moves.states.model.transitions):
            masks[transition.event.name] |= 1 << index
        # The shortest come first, which spares following all the longer ones that contain them.
        for budget in sorted({min(1, order), min(2, order), order}):
            start = _Stage({})
            branching = self._branch(start, ((None, move) for move in self._moves.initial(budget)), budget, banned)
            trampoline(lambda key, first=branching: self._stage(key) if key else first, None)  # type: ignore[misc]
            found = {word: self._history(start, word) for word in start.ways if word not in found} | found
            for word in found:
                if size(word) == 1:
                    banned |= masks[word[0][0]]
                elif size(word) == len(word) == 2:
                    self._bans[word[0][0]] |= masks[word[1][0]]
        return [found[word] for word in minimal(found)]

    def _stage(self, key: _Key) -> Generator[_Key | None, _Stage, _Stage]:
        seeds, budget, banned = key
        situations, stage, is_top = sorted(seeds), _Stage({}), self._moves.states.is_top
        for situation in situations:  # grows meanwhile
            self._visit()
            if is_top(situation[0]):
                stage.top = situation
                break
            for move in self._moves.after(situation, 0, 0):
                is_new = move.target not in seeds and move.target not in stage.unaided
                if is_new and self._is_open(move.target, budget, banned):
                    stage.unaided[move.target] = situation, move.firings
                    situations.append(move.target)
        if budget and not stage.top:
            moves = (
                (each, move)
                for each in situations
                for move in self._moves.after(each, budget, self._useful(each, budget) & ~banned)
                if move.failures
            )
            yield from self._branch(stage, moves, budget, banned)
        if not stage.words():
            self._dead_ends.update(dict.fromkeys(situations, (budget, banned)))
            return _DEAD_END
        self._stages[key] = stage
        return stage

    def _is_open(self, situation: Situation, budget: int, banned: int) -> bool:
        spent, bans = self._dead_ends.get(situation, (-1, 0))
        if spent >= budget and not bans & ~banned:
            return False
        roles = self._moves.roles
        if budget == 0 and roles.timed | roles.free:  # with none of those, nothing follows, and looking is quicker
            return self._last_failures(situation[0]) == ALWAYS
        return self._useful(situation, budget) & ~banned != 0

    def _useful(self, situation: Situation, budget: int) -> int:
        """The failures that are worth trying."""
        return self._last_failures(situation[0]) if budget == 1 else ALWAYS

    def _last_failures(self, state: int) -> int:
        """The quick bound is loose where immediate events react, and the diagrams' is not."""
        if state not in self._last:
            moves, mask = self._moves, ALWAYS
            overview = moves.overview if self._loose > (0 if moves.has_overview else _LONG_SEARCH) else None
            if overview is None:
                mask = self._lookahead.last_failures(state)
                self._loose += mask == ALWAYS
            self._last[state] = overview.last_failures(state) if overview else mask
        return self._last[state]

    def _branch(
        self, stage: _Stage, moves: Iterable[tuple[Situation | None, Move]], budget: int, banned: int
    ) -> Generator[_Key | None, _Stage, _Stage]:
        branches: dict[Word, _Arrivals] = {}
        for source, move in moves:
            branches.setdefault(move.failures, {}).setdefault(move.target, (source, move.firings))
        ways: dict[Word, tuple[_Arrivals, _Stage, Word]] = {}
        for failures, arrivals in branches.items():
            left = budget - size(failures)
            bans = reduce(or_, (self._bans[name] for group in failures for name in group), banned) if left else 0
            key = frozenset(each for each in arrivals if self._is_open(each, left, bans)), left, bans
            if not key[0]:
                continue
            following = self._stages.get(key) or (yield key)
            self._extend(len(following.ways))
            for rest in following.words():
                ways.setdefault(failures + rest, (arrivals, following, rest))
        stage.ways = {word: ways[word] for word in minimal(ways)}
        return stage

    def _history(self, stage: _Stage, word: Word) -> Firings:
        """Goes down the stages, then back up through the arrivals."""
        links = []
        while stage.top is None:
            arrivals, stage, word = stage.ways[word]
            links += [arrivals, stage.unaided]
        situation: Situation | None = stage.top
        parts = []
        for index, arrivals in enumerate(reversed(links)):
            while situation in arrivals:
                situation, firings = arrivals[situation]
                parts.append(firings)
                if index % 2:  # a move with failures is taken once
                    break
        return tuple(firing for firings in reversed(parts) for firing in firings)
