"""The kernel's data. Every value of a model is 64 bits in a numbered slot: a Real's bits, an Integer, or a code."""

from altapy.engine.data.cache_layout import Cache, Lanes, Visit
from altapy.engine.data.records import Array, Int32, Record

# As Reals these are NaNs that no operation yields. As Integers they are two arbitrary ones of the 2**64.
FAULT = 0x7FFC_5A17_F0A3_9D61  # no valid value; inside a loop, not known yet
OFF = 0x7FFC_5A17_F0A3_9D62  # what an assignment gives when its condition is false

# A node's role. A SUMMAND adds its change to a long sum. The last three give a transition's weight: 0 when it is
# disabled, else its rate or expectation (-0.0 for zero, so that the bits still say that it is enabled).
PART, FLOW, LOOP, SUMMAND, OBSERVABLE, EXPONENTIAL, IMMEDIATE, TIMED = range(8)
HAZARD = 8  # a transition's role only: its rate follows continuous values
COUNTED = 9  # an effect's role only: its value, an Integer, is added to an observable that counts firings
SLOT = 10  # a cached effect's role only: a slot that a timer's arguments read takes its value
FORGET = 11  # a node's role too, after its timer's: when it becomes true, the disabled timer loses its time left
GATE = 12  # a node's role: the conjuncts that many guards share
# A gate's slots: how many of its transitions are enabled but for it, the sum of their leaves, and 1 if it is open.
GATE_ENABLED, GATE_LEAF_SUM, GATE_IS_OPEN = range(3)

# Why a batch stopped early.
(
    BAD_STATE,
    BAD_ACTION,
    BAD_DELAY,
    NO_EXPECTATION,
    ENDLESS_FIRING,
    TOO_MANY_EVENTS,
    DEADLOCK,
    INTERRUPTED,
    LOG_FULL,
    BAD_DERIVATIVE,
    BLOW_UP,
    NEGATIVE_RATE,
    PILE_UP,
) = range(1, 14)

# In the order of gts.model.Law and gts.indicators.Kind.
DIRAC, EXPONENTIAL_LAW, UNIFORM, WEIBULL, LOGNORMAL, NORMAL, GAMMA, TRIANGULAR, EMPIRICAL = range(9)
HAS_VALUE, HAD_VALUE, OCCURRENCES, SOJOURN, FIRST_DATE, TIME_BETWEEN, VALUE, MEAN_VALUE, MEAN_DURATION = range(9)
INTEGRAL = 9  # a count is the VALUE of its observable
CELL_WIDTHS = (1, 1, 4, 8, 4, 4, 4, 8, 13, 8)  # numbers in a cell of kernel/cells.py, for each of these kinds

# What the integrator is told: a history begins, time may pass, the history ends. After BEGIN_CACHED it may set
# `is_in_mode`: it then propagates by itself, fires when told FIRING plus a transition, and needs END after a fault too.
BEGIN, STOPPED, END, BEGIN_CACHED, FIRING = range(5)

FIRINGS_AT_ONE_DATE = 10**7  # more is taken for an endless loop
ZIGGURAT_EDGE = 7.69711747013104972  # where the tail begins, for 256 layers
RECENT = 256  # firings remembered to name the events of a loop; a power of two
IDLE, DUE = -1, -2  # in place of a timer's place in the heap
STEP_MARK = -1  # in the log, where a slot's number would stand
CROSSING = -1  # in place of a transition: time stopped at a threshold


class Rule(Record):
    """A compiled expression, and the slot that takes its value."""

    shape: Int32  # 0 when the expression is only the slot `operands`
    operands: Int32
    slot: Int32
    first_reader: Int32
    end_reader: Int32
    role: Int32
    spare: Int32  # makes the record 32 bytes
    index: Int32  # of the loop, observable, timer or gate; a summand's is its sum's slot


class Bundle(Record):
    """Consecutive nodes. The code stores their values and returns a bit for each that changed. Shape 0 is a loop."""

    shape: Int32
    operands: Int32
    first_node: Int32
    heeded: Int32  # the bits on which the kernel has to act


class Readers(Record):
    """Up to 64 bundles that read a slot."""

    word: int
    mask: int


class Transition(Record):
    first_write: Int32
    end_write: Int32
    may_conflict: Int32
    role: Int32
    timer: Int32  # if it is TIMED
    weight_slot: Int32
    # What its firing reads first, to fetch ahead: a large model's tables outgrow the processor's near caches.
    action_operands: Int32
    next_reader: Int32
    next_node: Int32
    next_bundle: Int32
    next_operands: Int32
    next_slot: Int32
    first_count: Int32
    end_count: Int32
    gate_slot: Int32  # unless it is 0, the weight only counts while this slot holds true
    spare: Int32  # makes the record one cache line


class Gate(Record):
    is_immediate: Int32  # which tree it is in
    place: Int32  # of its subtree's root
    counts: Int32  # the first of its slots


class Timer(Record):
    transition: Int32
    weight_slot: Int32
    law: Int32
    memory: Int32
    first_argument: Int32
    end_argument: Int32
    key: int  # of its own stream, from its transition's name


class Stream(Record):
    """What a timer of a paired study has drawn in the running history."""

    draws: int
    race_left: float  # of its draw for choices among due transitions, or 0
    rate: float  # of an exponential timer, when its date was set


class Loop(Record):
    first_flow: Int32
    end_flow: Int32
    first_offer: Int32
    end_offer: Int32
    most_rounds: Int32


class LoopFlow(Record):
    draft: Int32  # the slot that holds it while the loop is solved; the next two have later and earlier rounds' values
    is_real: Int32
    reset: Int32
    offers: Int32
    first_dependent: Int32
    end_dependent: Int32


class Effect(Record):
    """A change that matters outside the state: a timer's weight or an observable's value."""

    role: Int32
    index: Int32
    value: int


class Tree(Record):
    """Partial sums of weights, to draw a leaf in proportion to its weight."""

    leaves: int  # a power of four; leaf i is sums[leaves + i]
    sums: Array[float]
    bases: Array[float]  # scratch
    transitions: Array[Int32]
    enabled: int  # this and the next are not kept for the rates
    leaf_sum: int  # of the enabled leaves: the leaf itself when there is one


def tree_depth(leaves: int) -> int:
    """Even, since a draw goes down two levels at a time."""
    return (max(leaves - 1, 0).bit_length() + 1) // 2 * 2


class Network(Record):
    """The variables and all that derives from them: a function of the state."""

    code: Array[int]  # the addresses of `codegen/library.py`
    values: Array[int]
    slot_count: int
    operands: Array[Int32]
    readers: Array[Readers]
    nodes: Array[Rule]  # each after those it reads; its bundle has the function
    bundles: Array[Bundle]
    bundle_count: int
    calls: int  # of bundles so far, as a measure of work
    first_lazy: int  # bundles from here on wait while an immediate transition is enabled
    stale: Array[int]  # a bit per bundle
    stale_words: Array[int]  # a bit per word of `stale`
    stale_groups: int
    states: Array[Rule]
    state_count: int
    transitions: Array[Transition]
    writes: Array[Rule]
    written: Array[int]
    counts: Array[Rule]  # what a firing adds to the observable `index`
    claims: Array[int]  # per state, the value that the running action gives it, or OFF
    rates: Tree
    immediates: Tree
    gates: Array[Gate]
    effects: Array[Effect]
    effect_count: int
    loops: Array[Loop]
    loop_flows: Array[LoopFlow]
    loop_results: Array[Rule]
    offers: Array[Rule]
    dependents: Array[Int32]
    offer_is_off: Array[Int32]
    offers_left: Array[Int32]
    offer_stack: Array[Int32]
    idle_flows: Array[Int32]


class Alarm(Record):
    date: float
    timer: int


class Schedule(Record):
    timers: Array[Timer]
    timer_count: int
    arguments: Array[Rule]
    argument_values: Array[float]
    heap: Array[Alarm]
    heap_size: int
    places: Array[Int32]
    remaining: Array[float]  # per timer, the time left under the memory policy, or -1
    residuals: Array[float]  # per timer, what the rounding of its date lost
    rung_date: float  # when a timer last rang
    rung_residual: float
    due: Tree
    is_paired: int
    streams: Array[Stream]


class Observable(Record):
    """A watched expression, and the indicators that read it."""

    seen: int  # its last lasting value
    latest: int
    is_pending: Int32
    first_tally: Int32
    end_tally: Int32


class Tally(Record):
    """One indicator in the running history. At date d from `first_date` on, it is base + slope * (d - since)."""

    kind: Int32
    row: Int32
    ratio_row: Int32
    first_date: Int32
    cells: int
    base: float
    slope: float
    since: float
    count: float  # occurrences; for mean-duration, ended stays
    first: float


class Recorder(Record):
    dates: Array[float]  # ends with three extra infinities
    date_count: int
    finite_dates: int
    date_leaves: int
    next_date: int  # the first that is not before now
    observables: Array[Observable]
    observable_count: int
    pending: Array[Int32]
    pending_count: int
    tallies: Array[Tally]  # those with an observable, then those of continuous values
    observed_tallies: int
    tally_count: int
    readings: Array[float]  # per date and continuous tally: the value, then its integral
    cells: Array[float]
    keeps_samples: int
    samples: Array[float]
    sample_offset: int
    count: Array[float]
    mean: Array[float]
    squares: Array[float]
    y_mean: Array[float]
    y_squares: Array[float]
    products: Array[float]


class Random(Record):
    a: int
    b: int
    c: int
    d: int
    layers: Array[float]


class LogEntry(Record):
    date: float
    slot: int  # or STEP_MARK, with the transition as value
    value: int


class SeenTransition(Record):
    """The first five are over all the surveyed histories."""

    firings: float
    odds: float  # the sum of its probabilities of being chosen among the due transitions
    time_enabled: float
    hazard: float  # the integral of its weight
    oldest: float  # the longest that its delay has run
    starts: float  # of its delay
    times_due: float
    is_due: int
    age: float
    date: float  # of the last look
    weight: int


class SeenObservable(Record):
    passes: int  # how often it became true for no time
    stays: int  # and for some time
    is_new: int


class Survey(Record):
    transitions: Array[SeenTransition]
    transition_count: int
    observables: Array[SeenObservable]
    steps: int  # in the running history


class Machine(Record):
    """One worker's whole state."""

    network: Network
    schedule: Schedule
    cache: Cache
    lanes: Lanes
    recorder: Recorder
    random: Random
    own_random: Random  # set anew for each draw of a paired study
    # Hybrid models bring the integrator: its entry point and its own record.
    advance: int
    continuum: int
    is_in_mode: int  # the network shows a cached mode, which must only be read
    first_lazy: int  # for the network, while no one needs its every state
    # What the network holds at date 0, found once.
    is_ready: int
    initial_values: Array[int]
    initial_rates: Array[float]
    initial_immediates: Array[float]
    initial_enabled: int
    initial_leaf_sum: int
    initial_effects: Array[Effect]
    initial_effect_count: int
    # The batch.
    seed: int
    history: int
    end_history: int
    horizon: float
    until_observable: int
    until_slot: int
    max_events: int
    stop: Array[int]
    firings: int
    fewest_firings: int
    most_firings: int
    extra_work: int
    fault: int
    fault_index: int
    # The history.
    now: float
    fired: int
    last_date: float
    fired_earlier: int  # than that date
    next_check: int
    hazard_left: float  # the integral of all rates that must pass before the next exponential transition fires
    next_stop: float  # how far the integrator may go
    steps: int  # of the integrator
    is_cached: int
    visit: Visit
    recent: Array[Int32]
    recent_count: int
    is_surveyed: int
    survey: Survey
    # Tracing.
    log: Array[LogEntry]
    log_size: int
    log_capacity: int
    logged_values: Array[int]
