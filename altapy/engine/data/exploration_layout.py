"""The explorer's data.

A state is kept as a key: the bits in which it differs from the initial state. A variable's bit gets a place in the
keys when it first changes, so a Boolean takes one bit, a counter the few that it uses, and a constant none.
"""

from altapy.engine.data.layout import Network
from altapy.engine.data.records import Array, Int32, Record

# Why the kernel returned, when it is not a fault of `layout.py`.
FINISHED, PAUSED, NOT_MARKOV = range(100, 103)
NO_TRANSITION = -1


class Exploration(Record):
    network: Network
    transition_count: int
    observable_slots: Array[Int32]
    observable_count: int
    # Packing.
    places: Array[Int32]  # per bit of each variable, its place in a key plus one, or 0
    owners: Array[Int32]  # per place, 64 * variable + bit
    place_count: int
    words: int  # in a stored key
    key: Array[int]  # of the state that the network holds
    held: Array[int]  # that state's variables, folded
    # The states met, in breadth-first order.
    keys: Array[int]
    parents: Array[Int32]
    arrivals: Array[Int32]  # the transition from the parent
    state_count: int
    state_capacity: int
    buckets: Array[Int32]  # a state's number plus one
    bucket_mask: int
    indexed: int  # how many states the buckets hold
    # The states expanded.
    expanded: int
    is_immediate: Array[Int32]
    observables: Array[int]
    end_edges: Array[int]
    targets: Array[Int32]
    weights: Array[float]  # a rate, or the probability of an immediate transition
    edge_count: int
    edge_capacity: int
    choices: Array[Int32]  # the transitions that can fire in the state being expanded
    firings_left: int  # before the next pause
    fault_transition: int
