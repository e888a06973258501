"""The parameters of the stages. No bound depends on them for its validity.

Work is counted in operations of the exact search, of which a slow core does some 40 million a
second. Estimates of costs and gains are rough, and only order the work.
"""

from enum import StrEnum
from typing import NamedTuple

from wflow_kernels.support.jobs import LIMIT


class Part(StrEnum):
    """What a `Tuning` can switch off inside a stage."""

    LAYERS = "layers"
    LOOK_AHEAD = "look-ahead"
    FIRST_STACKS = "first stacks"
    COARSE_COPY = "coarse copy"
    BACKWARD_GREEDY = "backward greedy"
    WHOLE_JOBS = "whole jobs"
    HOLDS = "holds"
    UNIONS = "unions of holds"
    TRACKING = "tracking"
    ROUNDS = "rounds"


class Turns(NamedTuple):
    """The anytime loop."""

    lengths: tuple[int, int] = 2**18, 2**27  # of the first turn and the longest
    least_per_job: int = 50  # which hides the bookkeeping of a turn
    # No piece of work takes more than so many times the plan for its turn, or else than so much.
    overrun: tuple[int, int] = 4, 2**24
    spare: int = 2**23  # by default; it shrinks to nothing as an instance grows to one block


class Searching(NamedTuple):
    """The survey, the exact search of periods, tops and stacks, and the table of subsets."""

    layers: int = 4  # of weight
    memory: int = 2**31  # bytes, for any one search or table
    small: tuple[int, int] = 256, 2**19  # jobs that first get one call without threads; its work
    always_solved: int = 24  # jobs, whose table of subsets takes 256 MB
    subsets: tuple[int, float] = 2**16, 1 / 16  # a table's least cost, and that of each step
    short_period: int = 12  # jobs; the first pass searches such a period whole
    first_memory: int = 2**24
    first_work: tuple[int, int] = 2**15, 2**6  # at most, for each task and for each of its jobs
    worth_a_stack: float = 0.002  # below this relative gap, the first pass takes only small tops
    small_tops: tuple[int, int] = 1, 8  # their sizes
    # Jobs of a band in the first stack and in the second, and their growth. Where densities are
    # alike, every cap loses about as much.
    fewest_outer: tuple[int, float, float] = 5, 14.0, 1.25
    # What the regret of a period is worth for each job: in its first stack, in its second, and the
    # growth of that. Below a relative gap of `full_worth`, the first falls with its square.
    stack_work: tuple[float, float, float] = 60.0, 70.0, 3.0
    full_worth: float = 0.1
    overrun: int = 6  # a band may take so many times the work that is expected
    work_per_state: int = 20  # and for each outer job, of that limit; this sets its width
    # From so many operations a job, nested tops are searched too; the second is for a gap of 0.
    dear: tuple[int, int] = 100_000, 1000
    second_shares: tuple[float, float] = 0.35, 0.65  # of the gap, after a first stack or none
    later_shares: tuple[float, float] = 0.01, 0.2  # the least and the most
    catching_up: float = 0.1  # the share where the columns are ahead
    top_cost: int = 1600  # for each job, at most
    top_share: tuple[float, int] = 0.15, 30  # of the gap, which falls beyond so many jobs


class Sweeping(NamedTuple):
    """The column bound."""

    pieces: tuple[int, int, int] = 256, 4, 2**17  # of the first fronts; their growth; the most
    work_per_job: int = 240  # of each front, in the first pass
    # A period is swept from this relative gap on, and from the second however long its fronts get.
    worth: tuple[float, float] = 0.03, 0.1
    uneven: float = 2.5  # from this spread of its sizes, a period gets a stack, swept or not
    generous_jobs: int = 2**17  # an instance of this size halves those gaps and doubles the work
    whole_beyond: float = 2.0  # the ratio from which the cheap front of whole jobs goes first
    rough_pieces: int = 64  # of that front, and of those that look for traps
    # Below this relative gap, charges start plain. Exact fronts then reach at least the LP bound.
    little_posing: float = 0.005
    most_lessons: int = 30  # after these, charges hardly move
    cost: tuple[float, float] = 600.0, 2.5  # of the first sweep for each job, and its growth
    shares: tuple[float, float, float] = 0.02, 0.1, 0.001  # of the gap: first, second and least
    tape: int = 2**18  # pieces in a relay; some milliseconds of work, which hides a handover


class Improving(NamedTuple):
    """The look-ahead, and the escape from traps."""

    # The fields of `Foresight` for each pass. The first is that of the default effort.
    passes: tuple[tuple[int, int, float], ...] = (3, 120, 0.05), (5, 500, 0.2), (12, 4000, 1.0)
    pass_costs: tuple[float, ...] = 25.0, 50.0, 150.0  # for each job
    pass_shares: tuple[float, ...] = 0.1, 0.02, 0.005  # of the gap
    worth_a_pass: float = 1e-4  # a smaller relative gap gets only a glance
    glance: tuple[int, int, float] = 2, 2, 0.05
    # Signs of a trap: jobs whose interruptions cost as much as so many average jobs of their
    # period, and the share of its cost that those must pass together.
    many_small: tuple[float, float] = 32.0, 0.05
    some_large: tuple[float, float] = 128.0, 0.01
    great: tuple[float, float] = 1000.0, 0.01
    much_left: tuple[float, float] = 256.0, 0.1
    # Of the cost of all interruptions, the great ones need this share to get holds in a large
    # instance. Heavy tails have great ones too, but among many others.
    dominant: float = 0.5
    around: tuple[int, int] = 16, 4  # an outlier's top takes in so many ancestors, and grows so
    coarse: tuple[int, int] = 32, 4  # the bulky jobs and the bursts of a coarse copy
    coarse_work: tuple[int, int, int] = 2**16, 2**9, 2**25  # the least, for each job, the most
    settled_trap: float = 1.02  # within this ratio, a likely trap is left alone


class Escalating(NamedTuple):
    """The work on periods whose proven ratio is poor."""

    aim: float = 1.25  # beyond this ratio of the whole, the default effort escalates
    period_aim: float = 1.1  # for each period, so that their sum is well within
    fewest_jobs: int = 64  # of a period; shorter ones are left to the exact search
    depths: tuple[tuple[int, int], ...] = (64, 8), (256, 10)  # pieces, and jobs to track
    holds_pay: float = 1.002  # by this factor of a ratio, to be tried at more instants
    unions: int = 64  # of holds, at most
    slices: int = 512  # of time, for tracked jobs
    credit_to_lose: float = 0.25  # of the gap, by counting other jobs whole beside those
    rounds: int = 12  # of covering, at each depth
    short_work: tuple[int, int] = 2**22, 2**7  # of the anytime loop at each depth; for each job
    long_work: tuple[int, int] = 2**26, 2**11  # the same at the end


class Covering(NamedTuple):
    """The paper's rounds."""

    # Short windows find the many small gains, and long ones the few that span a burst. Every other
    # round takes the next of these lengths, and the rest take the one that has paid best of late.
    windows: tuple[int, ...] = LIMIT, 16, 128, 10, LIMIT, 24
    longest_window: tuple[int, float] = 2**15, 1.1  # and the ratio that lifts this limit
    branchings: tuple[int, ...] = 3, 4, 2, 8, 3
    widths: tuple[int, int] = 4, 32  # of a table, and of those that take turns after a stall
    stall: float = 0.001  # where only whole periods pay, and twice in a row by less than this
    long_batch: int = 2**13  # beyond this many jobs, more grids pay better than wider tables
    batches: tuple[int, int, int] = 256, 2048, 8  # the least and most jobs; the fewest batches
    most_idle: int = 256  # rounds
    usual: tuple[int, int, int] = 8, 32, 2**17  # the fewest and most rounds; jobs to cover
    first_pass_share: float = 0.5  # of a time limit, if rounds follow
    weak_bound: float = 1.25  # beyond this ratio, the bound of a period may be to blame
    # With a gap or time limit, the bound gets about a quarter of the work.
    proving_work: tuple[int, int] = 2**15, 2**7  # for each round, and each job that it covers


class Pricing(NamedTuple):
    """The search for prices on time. An operation is a segment that a job reads."""

    steps: tuple[int, int] = 4, 28  # of the first spell and the second; later ones double
    size: tuple[float, float] = 1.05, 0.6  # of the first step, and its factor in each later spell
    momentum: tuple[float, float, float] = 0.8, 0.7, 2.0  # with foresight and caution; see `Step`
    level: float = 0.045  # of its first price, which adds to the steps of a segment
    damping: float = 1.3  # the power of the queue by which they shrink
    events: int = 4  # a segment spans an event for each so many machines,
    queue: int = 4096  # and for so many waiting jobs, and fewer while a step is too dear
    step_work: int = 100  # for each job, at most
    work: int = 640  # by default, for each job
    least_work: int = 2**26  # or so much for the instance
    # The most spells within that work, and the share of the gap that each must close to get the
    # next beyond the work for each job.
    usual_spells: tuple[int, float] = 5, 0.06
    shortest_spell: float = 0.25  # the share of its steps for which work must be left
    finest: int = 8  # times as many segments, for small instances and late spells


class Reranking(NamedTuple):
    """The search for a schedule on several machines. An operation is an event."""

    powers: tuple[float, ...] = 1.0, 0.75, 0.5  # of the remaining time, in the first ranks
    passes: int = 4  # in the first spell; later ones double
    work: int = 65  # of a pass, for each job
    spare: int = 2**17  # and for the instance
    settling: int = 60  # releases that a trial takes, roughly, after its job has completed
    block: int = 4096  # jobs, that one thread searches
    reach: int = 1500  # and the next three: see `Trials`
    spread: float = 1.5
    heat: float = 0.02  # at the start of a spell
    splits: tuple[float, int] = 0.4, 200  # and the jobs beyond which that share falls


class Spells(NamedTuple):
    """How long prices and ranks take turns."""

    # Beyond so many jobs, the default effort leaves a gap alone that is below this.
    enough: tuple[int, float] = 20_000, 0.0005
    most: int = 8
    stall: float = 0.005  # the least share of the gap that a spell must close
    auction: tuple[int, int] = 6, 400  # from so many machines on; its operations for each job
    settled: float = 0.3  # if it closes this share of the gap, ranks would not do better
    hope: float = 4.0  # a gap is out of reach if so many times a spell's gain would not do


class Tuning(NamedTuple):
    """All of it, `without` the stages and parts of these names."""

    turns: Turns = Turns()
    searching: Searching = Searching()
    sweeping: Sweeping = Sweeping()
    improving: Improving = Improving()
    escalating: Escalating = Escalating()
    covering: Covering = Covering()
    pricing: Pricing = Pricing()
    reranking: Reranking = Reranking()
    spells: Spells = Spells()
    without: frozenset[str] = frozenset()


TUNING = Tuning()
