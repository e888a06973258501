"""The parts of the frame that no single solver shows."""

import math
import threading
import time

import numpy as np

from tests.solver.cases import context_of, surveyed
from wflow_fast.frame.anytime import Anytime, Bids
from wflow_fast.frame.crew import MEMORY, Crew
from wflow_fast.frame.driver import Request, drive
from wflow_fast.frame.stage import Effort, Plan
from wflow_fast.model.forms import Ticked
from wflow_fast.model.units import Units
from wflow_fast.runtime.run import Run
from wflow_fast.tuning import TUNING


class Counter:
    """The least that a plan's ledger must be."""

    def __init__(self, jobs):
        self.cost, self.bound = 100, 0

    def totals(self):
        return self.cost, self.bound

    def offer(self, schedule):
        self.cost = min(self.cost, schedule)


def test_a_plan_brings_its_own_ledger():
    def count_up(context):
        while True:
            context.ledger.bound += 1
            yield

    plan = Plan(Counter, (), {"count": count_up}, Effort(1, True), TUNING)
    with Run(gap=0.5) as run:
        (ledger,), _ = drive(Request([Ticked(None, Units(0))], 80), plan, Crew(run))
    assert ledger.totals() == (80, 40)


class Misjudged:
    """Work that would go on for ever, and bids at what it last took."""

    def __init__(self):
        self.costs = [1000.0]

    def bids(self, gaps):
        return Bids(np.ones(1), np.array(self.costs[-1:]))

    def begin(self, choice):
        self.costs.append(choice.allowed[0])
        return [], np.empty(0, np.int64)

    def finish(self):
        return self.costs[-1]


def test_misjudged_work_cannot_take_a_long_turn():
    work = Misjudged()
    with Run() as run:
        turns = Anytime(context_of(surveyed([(0, 1, 1)]), run), [work]).turns(math.inf)
        for _ in range(3):
            next(turns)
    assert work.costs[1:] == [2**24, 2**26, 2**28]


def test_work_waits_for_its_memory():
    running, most, lock = [0], [0], threading.Lock()

    def work():
        with lock:
            running[0] += 1
            most[0] = max(most[0], running[0])
        time.sleep(0.01)
        with lock:
            running[0] -= 1

    with Run(threads=8) as run:
        crew = Crew(run)
        crew.perform([crew.with_memory(MEMORY // 2, work) for _ in range(16)])
    assert (running[0], 1 <= most[0] <= 2) == (0, True)
