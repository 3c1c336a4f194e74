"""The integrator's data. Its vector holds the continuous states and the date, then quadratures: the total of the hazard
rates that follow continuous values, and an integral for each continuous `mean-value`."""

from altapy.engine.data.layout import Rule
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


class Component(Record):
    """When `is_exact`, its derivative is gain * itself + drive in this mode."""

    is_exact: int
    gain: float
    drive: float
    start: float  # its value when time began to pass
    pace: float  # 0 once it has settled on its equilibrium, else 1
    peak: float  # its largest magnitude in this history
    drift_share: float  # the share of its size that its tolerance may always count on
    # The nearest threshold ahead of an exact component.
    watch: int
    target: float
    target_date: float
    brink: float  # the last value before the target at which the comparison has not changed


class Watch(Record):
    """A comparison `left >= right` or `left > right`. Its gap is left - right."""

    is_strict: int
    matters: int  # a slot that is 0 while a change of the comparison would change nothing
    side: int  # 0 false, 1 true, 2 NaN
    gap: float  # at the start of the step
    scale: float  # the larger side's magnitude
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
    approach_time: float  # since the gap was last about its widest
    approach_gap: float  # at the start of the step before
    time_within_error: float  # the part of that spent within the error of 0
    is_doubtful: int  # in any history; the caller clears it


class Continuum(Record):
    size: int
    state_count: int  # components with a slot; the date is the last of them
    hazard: int  # its component, or -1
    rtol: float
    atol: float
    max_step: float
    states: Array[Rule]
    components: Array[Component]
    # The forms of the derivatives, then those of the gaps.
    forms: Array[Form]
    coefficients: Array[Coefficient]
    tape: Array[Instruction]
    bounds: Array[float]
    watches: Array[Watch]
    watch_count: int
    searched: Array[Int32]  # the watches with no closed form in this mode
    searched_count: int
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
    worst: int  # the component with the largest error
    hazard_so_far: float
    highest_hazard: float
    # For stiff and affine modes.
    stiffness: float  # the step times an estimate of the fastest rate
    is_stiff: int
    doubts: int  # about that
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


SLOPES, SIDES, RATES, READINGS, SHOWN = range(5)  # the vector functions
