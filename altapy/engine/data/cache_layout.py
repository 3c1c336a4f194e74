"""The data of the state cache, and of the histories that go through it in lock step.

Visits, edges, keys and effects share one array of words, and name each other by their place in it. Place 0 is none.
"""

from typing import Annotated

from altapy.engine.data.records import Array, Int32, Record

VISIT_WORDS, EDGE_WORDS, EFFECT_WORDS = 6, 3, 2
TREE_DEPTH = 64  # at most
GAP = -1  # in place of an edge's transition: it stands for some unlikely ones, until a draw falls in it

# How a lane leaves a visit: time passes, a lone immediate transition fires, one of several is drawn, the study's
# `until` holds, the choice is faulty, or a lone transition is yet to be looked at.
WAITS, LONE, DRAWS, ENDS, FAULTY, UNSKIPPED = range(6)
# A handle has a visit's way out in its lowest byte. The next two say how many lone firings were skipped to get there,
# and by how much to shift a draw's 64 bits to get its part of the guide. The upper half is the visit.
SKIPPED_AT, SHIFT_AT, VISIT_AT = 8, 16, 32

VECTOR = 8  # lanes in a vector
LANES = 56  # enough that the others' work hides the wait for one lane's table
BLOCK = 2048  # the most histories that the lanes run before they are tallied
LONGEST_IN_LANE = 8192  # firings of a history
LANE_LOG = 2 * LONGEST_IN_LANE + 20  # entries; no power of two, or all lanes would write to one set of cache lines


class Edge(Record):
    threshold: float  # draws below it, and not below the previous edge's, take this edge
    transition: Int32
    target: Int32  # none until it is first taken
    effects: int  # their place, and their number in the upper half; 0 if there are none


class Visit(Record):
    """A cached state. Its edges are its immediate transitions, or else its exponential ones.

    They follow their guide table, which has for each of `parts` equal parts of the total the first edge that a draw
    there may take. The first such table follows the visit, and the key comes before it.
    """

    total: float
    immediates: Int32
    parts: Int32
    guide: Int32
    end_edge: Int32
    timed_edges: Int32  # a table with each timer's edge, made when the first timer fires here
    key_words: Int32
    # Where a lane that comes here goes on: here, or after the lone firings without effects that follow.
    handle: int
    handle_total: float


class Key(Record):
    """A state in few bits: one for each bit of a variable that has ever differed from its initial value."""

    words: Array[int]
    word_count: int
    held: Array[int]  # the variables' values that it stands for
    places: Array[Int32]  # for each bit of each variable, its place in the key plus one
    owners: Array[Int32]  # the reverse
    place_count: int


class Cache(Record):
    words: Array[int]
    used: int
    capacity: int  # it is full beyond this, though one more firing still fits; 0 turns the cache off
    buckets: Array[int]  # the upper half of a key's hash, and its visit
    bucket_mask: int
    visit_count: int
    initial: int  # the visit of the initial state
    leaves: Array[Int32]  # this and the next are scratch, for the edges of a new visit
    bases: Array[float]
    key: Key
    is_keyed: int  # whether the key is that of the network's state
    values: Array[int]  # the slots that timers read, while the network lags behind
    argument_slots: Array[Int32]  # those among them that are not weights
    argument_slot_count: int
    credit: int  # what may be spent on learning, in about nanoseconds
    credited: int  # firings of the running history
    misses: int
    calls: int  # of the model's code, by the firings that missed
    gain: int  # the credit that a cached firing earns
    flushes: int


class Change(Record):
    """The effects of an edge that a lane took."""

    date: float
    effects: int


class Outcome(Record):
    """A history that a lane has run."""

    fired: int  # -1 if the lane gave it up
    end: float
    first_change: Int32
    end_change: Int32


class Lanes(Record):
    a: Annotated[Array[int], LANES]
    b: Annotated[Array[int], LANES]
    c: Annotated[Array[int], LANES]
    d: Annotated[Array[int], LANES]
    now: Annotated[Array[float], LANES]
    hazard_left: Annotated[Array[float], LANES]
    fired: Annotated[Array[int], LANES]  # with the firing under way
    handle: Annotated[Array[int], LANES]
    total: Annotated[Array[float], LANES]
    draw: Annotated[Array[int], LANES]  # among the edges: a Real's bits, which compare as it does
    edge: Annotated[Array[int], LANES]  # first its entry in the guide
    history: Annotated[Array[int], LANES]  # counted from the block's first
    next_change: Annotated[Array[int], LANES]
    layers: Array[float]
    horizon: float  # finite
    most_firings: int
    changes: Array[Change]
    outcomes: Array[Outcome]
    first_history: int
    started: int
    room: int  # for so many histories in this block
    given_up: int
    flushes: int  # of the cache, when the block was run
    rest: int  # histories to run one by one before the next block
    patience: int  # blocks' worth of rest, if the next block fails too
    blocks: int
