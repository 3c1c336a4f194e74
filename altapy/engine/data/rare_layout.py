"""The data of rare-event simulation. `kernel/rare/__init__.py` has the method and its words."""

from altapy.engine.data.hybrid_layout import Continuum
from altapy.engine.data.layout import Machine, Random
from altapy.engine.data.records import Array, Int32, Record

# What is added up: the first entry into the target, every entry, an amount over time, or an amount at each date.
FIRST_ENTRY, ENTRIES, OVER_TIME, AT_DATES = range(4)

# The gauges that the kernel works out itself. Those that the model's code computes follow.
NO_GAUGE, PERIOD, TIME_TO_DATE, WAITED, BORN, STATE, LOAD = range(7)
FIRST_MODEL_GAUGE = LOAD  # how many parts are failed

STACK_FULL = -1  # in place of a fault's code
LONGEST_PATH = 192
WAIT_STEPS = 24  # into which a delay that seldom runs out is cut
FEWEST_TOSSES = 6  # at one date, from which a trial is split between them


class Gauge(Record):
    """A number that says something about nearness to the target, rounded to a whole reading."""

    slot: int
    is_real: int
    scale: float
    reading: int
    lowest: float  # of the values that the pilot has seen
    highest: float


class View(Record):
    """Sorts states into cells by the readings of three gauges."""

    first: Int32
    second: Int32
    third: Int32
    explores: Int32  # whether its unrated cells are worth a look


class Cell(Record):
    key: int
    view: int
    importance: float  # 0 until the pilot has rated it
    forcing: float  # forced firings per unit of time in it, for a weight of 1
    checking: float  # the same for looks at the gauges, which continuous values move
    # What the running round of the pilot has seen. All but `entries` are weighted.
    entries: float
    flux: float
    time: float
    stops: float
    credit: float  # the scores of the paths through it
    exit_credit: float  # of those that leave it by a firing that can be forced
    stamp: int


class Stay(Record):
    """Where the running trial is in one view."""

    key: int
    cell: int  # -1 when it is not in the table
    load: int  # in the cell from which these come
    importance: float
    forcing: float
    checking: float


class Period(Record):
    """The mission is cut into these, and every trial stops at their ends."""

    end: float
    number: Int32
    time_to_date: Int32


class Bias(Record):
    """For one transition."""

    share: float  # of the forced firings; for an unlikely choice, the probability with which it is forced
    credit: float
    hazard: Int32  # its place among the rates that follow continuous values
    has_long_tail: Int32  # a delay that may last many times longer than it typically does
    is_life: Int32  # a delay whose age matters, on the scale of the mission
    is_choice: Int32  # it may be unlikely among the transitions that are due with it
    is_toss: Int32  # it may be drawn in place of another, and not just before it


class Age(Record):
    """For one timer. It holds the date of age 0 while the timer runs, and the age while it is suspended."""

    mark: float
    typical: float  # the size of its delay


class Outcomes(Record):
    """How a timer's runs have ended in the pilot, weighted."""

    rung: float
    cancelled: float  # by chance


class Trial(Record):
    """The running copy of a history. Its weight is boost / (importance * odds)."""

    importance: float
    threshold: float  # it ends when the importance falls below this
    boost: float
    odds: float  # how many times too often the firings since the last split are tried
    forcing: float
    checking: float
    is_forced: int  # it only shows where a forced firing leads, and ends there
    is_settled: int
    has_forced_choice: int
    stops_in_stay: int
    choices_passed: int
    tosses: int  # at the present date, without the unlikely ones, which are forced
    has_tossed: int  # since it was last located
    is_by_chance: int  # a random delay, and not a fixed one, has led to the present date
    fleeting_states: int  # in a row
    waited: int  # the reading of that gauge
    in_target: int
    amount: float
    total: float  # the indicator so far
    next_date: int
    period: int
    path_length: int


class Frame(Record):
    """A saved trial, with the retrials that are still to start from it."""

    start: int  # in the stack
    retrials: int
    threshold: float  # of the next retrial
    spacing: float
    boost: float
    resumes: int  # whether the saved trial itself goes on afterwards


class Segment(Record):
    """Memory that belongs to the running trial."""

    words: Array[int]
    length: int


class Sums(Record):
    """Over the histories, for one date."""

    first: float  # the powers of a history's score
    second: float
    third: float
    fourth: float
    largest: float
    plain_second: float  # the square of the indicator itself, for the variance of plain simulation
    score: float  # these two gather in the running history
    square: float
    worth: float  # what a score at this date counts for in the credits


class Splitter(Record):
    """One worker's whole state."""

    machine: Machine
    continuum: Continuum
    trial: Trial
    kind: int
    target_slot: int
    amount_slot: int  # -1 when the amount is 1
    until_slot: int
    dates: Array[float]  # ends with an extra infinity
    date_count: int
    sums: Array[Sums]
    periods: Array[Period]
    # The importance.
    gauges: Array[Gauge]
    gauge_count: int
    state_keys: Array[int]  # a factor for each state variable
    views: Array[View]  # the first tells states apart, and the last the sets of failed parts
    view_count: int
    stays: Array[Stay]
    cells: Array[Cell]
    cell_count: int
    cell_capacity: int
    indexed_cells: int
    buckets: Array[Int32]  # a cell's number plus one
    bucket_mask: int
    # Forcing.
    biases: Array[Bias]
    forcible: Array[Int32]
    forcible_count: int
    forcible_sums: Array[float]
    has_choices: int
    has_long_tails: int
    has_lives: int
    choices: Array[Int32]  # the unlikely ones that are due now
    choice_shares: Array[float]
    choice_count: int
    forced_per_stay: float
    least_weight: float  # that is worth making
    # Timers.
    ages: Array[Age]
    drawn_with: Array[float]  # the arguments of each running delay
    outcomes: Array[Outcomes]
    long_waits: Array[Int32]
    long_wait_count: int
    reactions: Array[Int32]  # the other timers whose fixed delay is brief
    reaction_count: int
    # Saved trials.
    segments: Array[Segment]
    segment_count: int
    trial_words: int
    stack: Array[int]
    stack_size: int
    stack_capacity: int
    frames: Array[Frame]
    frame_count: int
    is_ready: int
    # The way here, without its loops: rows of a state's key, a transition, and in the pilot a cell per view.
    path: Array[int]
    path_width: int
    stamp: int
    # Some ways to the target: rows of the state variables, a length, and as many transitions.
    ways: Array[int]
    way_count: int
    way_random: Random
    credit: float
    # The batch.
    is_pilot: int
    history: int
    end_history: int
    firings: int  # these three are of the main trials
    fewest_firings: int
    most_firings: int
    work: int
    work_limit: int  # the batch ends with the history that passes it
    history_start: int  # the work before the running history
    history_budget: float  # beyond this work, its retrials are thinned out
    next_check: int
    plain_work: float  # weighted, like the next two
    plain_firings: float
    plain_stops: float
    forced_retrials: float
    split_retrials: float
