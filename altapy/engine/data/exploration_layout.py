"""The explorer's data.

A state is kept as a key: the bits in which it differs from the initial state. A variable's bit gets a place in the
keys when it first changes, so a Boolean takes one bit, a counter the few that it uses, and a constant none.

A key begins with its clocks, of 16 bits each. Clock 0 is 1 while the date is known: from the firing of a constant delay
until time passes again. Each other clock tells when one timer is due. Dates stay outside: a running clock holds the
number of an alarm, and the calendar knows when that rings. So the same states serve in every period.
"""

from altapy.engine.data.layout import Network, Rule, Timer
from altapy.engine.data.records import Array, Int32, Record

# Why the kernel returned, when it is not a fault of `layout.py`.
FINISHED, PAUSED, NOT_MARKOV = range(100, 103)
NO_TRANSITION = NO_OBSERVABLE = -1
LASTING, IMMEDIATE_STATE, END_OF_DATE = range(3)  # the last only leads to itself with clock 0 at 0
# A clock's values. UNDATED has started at a random date. It and the four after it are outside Markov chains.
STOPPED, SUSPENDED, NEVER, DUE_NOW, UNDATED, RANDOM_LAW, RESUMED, INVALID, NO_ALARM_LEFT, FIRST_ALARM = range(10)
ALARMS = 1024  # per timer
FREE, SET_EARLIER = 0.0, -1.0  # in place of an alarm's delay


class Exploration(Record):
    network: Network
    transition_count: int
    observable_slots: Array[Int32]
    observable_count: int
    stop: int  # an observable: no time passes where it is true
    # Constant delays.
    timers: Array[Timer]
    timer_count: int
    arguments: Array[Rule]
    alarms: Array[float]  # for each timer, the delays of those set at this date
    horizon: float  # a longer delay never ends
    clock_words: int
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
    kinds: Array[Int32]
    observables: Array[int]  # one that counts firings holds their rate, or their probability
    end_edges: Array[int]
    targets: Array[Int32]
    weights: Array[float]  # a rate, or the probability of an immediate transition
    edge_count: int
    edge_capacity: int
    choices: Array[Int32]  # the transitions that can fire in the state being expanded
    firings_left: int  # before the next pause
    fault_transition: int
