"""The integrator's data. Its vector holds the continuous states and the date, then quadratures: the total of the hazard
rates that follow continuous values, and an integral for each continuous `mean-value`."""

from altapy.engine.data.layout import Effect, Rule
from altapy.engine.data.records import Array, Int32, Record

# Operators of the tape, on which the integrator bounds an expression over a stretch of time.
TAPE_OPERATORS = ("component", "held", "select", "add", "neg", "mul", "divide", "pow", "exp", "log", "log10", "sqrt",
                  "sin", "cos", "tan", "positive", "min")  # fmt: skip
COMPONENT, HELD, SELECT, ADD, NEG, MUL, DIVIDE, POW, EXP, LOG, LOG10, SQRT, SIN, COS, TAN, POSITIVE, _ = range(17)

CURVE_TERMS = 5  # a step's curve is a quartic
STAGES = 7
BOUND_SIZE = 5
# Beyond so many components, these methods' dense matrices cost more than they save.
LARGEST_EXPONENTIAL, LARGEST_STIFF = 32, 1000


# Why a result may be wrong. Each is counted per watch, but REGROWTH per component and NEGATIVE_BETWEEN once.
CREEP, GRAZE, NEAR_TIE, ROUNDED, REGROWTH, NEGATIVE_BETWEEN, NARROW = range(7)
DOUBT_KINDS = 8
OCCASIONS = 7  # counted with the doubts: crossings and turns, of which a few are close calls by chance

# What a firing does to the continuous states: nothing, set some to values that the mode gives, or read them.
DISCRETE, RESETTING, READING = range(3)


class Coefficient(Record):
    component: Int32
    slot: Int32


class Instruction(Record):
    """Operands count from the start of their own expression. A component's or a slot's number is in `a`."""

    operator: Int32
    a: Int32
    b: Int32
    condition: Int32  # a slot


class Form(Record):
    """An expression of the components. In the modes where it is affine, slots hold its coefficients."""

    is_affine: Int32
    constant: Int32
    first_coefficient: Int32
    end_coefficient: Int32
    first_instruction: Int32
    end_instruction: Int32
    is_forced: Int32  # a derivative whose shape no other component's error control follows
    is_proportional: Int32  # a derivative that has its own component as a factor


class Equation(Record):
    """When `is_exact`, a component's derivative is gain * itself + drive."""

    is_exact: int
    gain: float
    drive: float
    end: float  # its value after the mode's last passage


class Threshold(Record):
    """What a mode makes of a watch."""

    watch: int
    matters: int
    component: int  # the only one that the gap reads, with this factor and this root; or -1
    factor: float
    root: float
    inverse: float  # of the factor's magnitude
    may_be_asymptote: int
    # Worked out once: the values on either side of the change, and the time to the root from the last start.
    target: float
    brink: float
    start: float
    span: float
    # At the start of the mode's last passage.
    depth: float
    scale: float


class Mode(Record):
    """The discrete states and the side of every watch, with all that follows from them."""

    kind: int  # of its hardest equation, or -1 until it is classified
    equations: Array[Equation]
    thresholds: Array[Threshold]
    threshold_count: int
    # In the cache, a copy of the network in some state of this mode.
    key: int  # a hash of the whole
    digest: int  # of the sides
    values: Array[int]
    rates: Array[float]
    immediates: Array[float]
    enabled: int
    leaf_sum: int
    # The places of the links that it was last left by, which the processor can follow before it knows the cause.
    last_crossing: int
    last_firing: int
    # Its last passage to a threshold.
    start: int  # a hash of the values from which it started
    passage_history: int  # the history's number plus one, or 0 while the rest is not kept
    span: float
    root_span: float
    crossed: int
    end_digest: int
    end_gaps: Array[float]


class Link(Record):
    """From a mode to another, by a firing or by crossings."""

    key: int  # a hash of the source and the cause; 0 for a free place
    target: Mode
    keeps_sides: int  # the watches compare the same expressions in both
    effects: Array[Effect]
    effect_count: int


class ModeCache(Record):
    capacity: int  # 0 turns it off
    modes: Array[Mode]
    mode_count: int
    pool: Array[int]  # the modes' arrays
    buckets: Array[Int32]  # a mode's number plus one
    links: Array[Link]
    link_count: int
    mask: int  # for both tables
    effects: Array[Effect]
    effect_count: int
    effect_capacity: int  # less room for one more link's
    firing_kinds: Array[Int32]  # per transition
    components: Array[Int32]  # per state, its component or -1
    # The network's own arrays, while it shows a mode's.
    own: Mode
    own_effects: Array[Effect]


class Component(Record):
    """When `is_exact`, its derivative is (gain * itself + drive) / (1 + dilution * the time elapsed)."""

    is_exact: int
    gain: float
    drive: float
    dilution: float
    start: float  # its value when time began to pass
    stop: float  # and when it last stopped
    pace: float  # 0 once it has settled on its equilibrium, else 1
    lowest: float  # in this history
    highest: float
    least_atol_share: float
    growth_rate: float  # of a deviation from the equilibrium on which it has settled
    growth: float  # the logarithm of the factor by which that has magnified an error
    drift_share: float  # the share of its size that its tolerance may always count on
    # The nearest threshold ahead of an exact component.
    watch: int
    threshold: Threshold
    target: float
    target_date: float
    brink: float  # the last value before the target at which the comparison has not changed


class Watch(Record):
    """A comparison `left >= right` or `left > right`. Its gap is left - right + bias."""

    is_strict: int
    is_kink: int  # of `min`, `max` or `abs`, where nothing jumps
    true_above: float  # the gap: 0, or the number just below
    reads: int  # a bit for each component, by its number modulo 63
    has_pieces: int  # its formula depends on the mode
    is_switch: int  # it may change such a formula
    takes_bias: int
    bias: float  # of the size of rounding: it makes a gap 0, or keeps it from 0
    is_held: int  # the bias keeps it from an asymptote
    matters: int  # a slot that is 0 while a change of the comparison would change nothing
    side: int  # 0 false, 1 true, 2 NaN
    gap: float  # at the start of the step
    scale: float  # the larger side's magnitude
    stop_gap: float  # at the last stop
    earlier_gap: float  # at the one before
    widest: float  # at any stop
    # To recognise crossings that pile up.
    depth: float  # the widest gap since the last crossing
    last_date: float
    earlier_date: float
    period: float  # the time that the last two crossings took
    earlier_period: float
    first_period: float  # the one from which the periods have kept shrinking
    fired: int  # the history's firings before the last crossing
    rebounds: int  # it is on its way back across
    shallow_count: int
    shallow_since: float
    # To recognise a crossing that the integration's error may have made.
    first_gap: float  # when time began to pass
    travel: float  # the most that the gap has moved between two stops
    approach_time: float  # since the gap was last about its widest
    time_near: float  # the part of that spent over half-way to rounding, on a logarithmic scale
    time_within_error: float  # and within the error of 0


class Continuum(Record):
    size: int
    state_count: int  # components with a slot; the date is the last of them
    hazard: int  # its component, or -1
    rtol: float
    atol: float
    max_step: float
    states: Array[Rule]
    components: Array[Component]
    # The forms of the derivatives, then those of the gaps, then with `has_linear` the states' denominators.
    forms: Array[Form]
    coefficients: Array[Coefficient]
    tape: Array[Instruction]
    bounds: Array[float]
    watches: Array[Watch]
    watch_count: int
    searched: Array[Int32]  # the watches with no closed form in this mode, then those that are only followed
    searched_count: int
    followed_count: int  # of both
    biases: Array[Rule]  # the slots that give the network a watch's bias: `index` is the watch, `role` the sign
    bias_count: int
    is_biased: int  # some watch has a bias, or has had one since the last stop
    doubts: Array[int]  # in all histories, until the caller clears them
    mode: Mode
    cache: ModeCache
    knows_sides: int  # `sides` holds those of `y`, in a cached mode
    is_near_pole: int  # the last stop was short of a denominator's zero
    may_cycle: int  # no watch reads the date, and nothing but the states varies
    has_linear: int  # whether the function LINEAR can find anything
    # The vector functions' operands and results.
    operands: Array[Int32]
    first_operands: Array[Int32]
    sides: Array[float]
    hazard_transitions: Array[Int32]
    hazard_count: int
    outputs: Array[float]
    integrals: Array[Int32]  # per reading, the component of its integral, or -1
    reading_count: int
    next_reading: int
    observations_passed: int
    next_observation: float
    # The step from `elapsed` to `elapsed + step`, counted from when time began to pass.
    y: Array[float]
    next_y: Array[float]
    trial: Array[float]
    stages: Array[float]  # each has one more number: the lowest hazard rate
    curve: Array[float]  # a polynomial in the step's fraction per component, and a spare one
    elapsed: float
    step: float
    stop_fraction: float  # where that step ends or is cut, or 0 before the first
    stop_date: float
    proposed_step: float
    step_count: int  # in this history
    steps_since_stop: int
    is_autonomous: int  # no derivative reads the date
    # Where the states were slowest since the last stop: as a share of their ranges, and in tolerances.
    least_speed: float
    slowest_date: float
    errors_per_time: float
    strictness: float  # the share of the tolerance that the nearest threshold allows
    worst: int  # the component with the largest error
    hazard_so_far: float
    highest_hazard: float
    # For stiff and affine modes.
    stiffness: float  # the step times an estimate of the fastest rate
    is_stiff: int
    signs: int  # of the contrary
    jacobian: Array[float]
    matrix: Array[float]
    spare_matrix: Array[float]
    other_matrix: Array[float]
    pivots: Array[Int32]
    matrix_step: float
    # Tracing: rows of a date and the shown values.
    shown_count: int
    shows_formulas: int
    rows: Array[float]
    row_count: int
    row_capacity: int


# The vector functions. SIDES ends with a number that is not 0 if a flow may have no value. LINEAR gives a gain and a
# drive for each state's numerator. RATE_BOUNDS bounds the total rate, from the least components and then the greatest.
SLOPES, SIDES, RATES, READINGS, SHOWN, LINEAR, RATE_BOUNDS = range(7)
