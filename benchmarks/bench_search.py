"""The kernels behind `solve`, on one thread: bounds, heuristics and the exact search."""

import numpy as np

import wflow_fast as wf
from wflow_fast.bounds.ledger import ProofLedger
from wflow_fast.bounds.sweeps import sweep_short_fronts, sweep_whole_jobs
from wflow_fast.frame.crew import Crew
from wflow_fast.frame.stage import Context, Effort
from wflow_fast.improve import escalation  # not `Push`, whose `track_jobs` asv would run
from wflow_fast.model.instance import core_of
from wflow_fast.runtime.run import Run
from wflow_fast.tuning import TUNING
from wflow_kernels.bounds.layers import bound_by_layers
from wflow_kernels.bounds.survey import grow_forests, open_bounds, open_costs
from wflow_kernels.improve.backward import rebuild_backward
from wflow_kernels.improve.look_ahead import Foresight, look_ahead
from wflow_kernels.search.exact import solve_small
from wflow_kernels.search.regrets import search_tops
from wflow_kernels.search.subsets import solve_by_subsets
from wflow_kernels.support.clock import NO_STOPS

from .common import cases, sized, unit

RUNNING = np.zeros(1, np.int64)  # the stop flag, never set


class Stages:
    """Each method is one kernel, and starts from WSRPT and the LP bound."""

    def __init__(self, instance):
        self.known = ProofLedger(core_of(instance).jobs)
        self.periods = np.arange(len(self.known.sizes))
        self.state = self.known._arrays, self.periods, self.known.jobs
        self.nodes = self.known.forest.nodes
        self.survey()

    def survey(self):
        open_costs(*self.state)
        open_bounds(*self.state, self.known.tops)
        grow_forests(*self.state, self.known.tops)

    def layers(self):
        bound_by_layers(*self.state, 4, RUNNING)

    def stacks(self):
        known, periods = self.known, np.flatnonzero(self.known.gaps())
        tasks = known.list_stacks(periods, np.full(len(periods), 8), np.zeros(len(periods)))
        tasks["width"], tasks["allowed"] = 64, 2**20
        known.bind(search_tops)(tasks, known.jobs, known.tops, 2**26, RUNNING)
        known.learn(tasks, periods)

    def columns(self):
        with Run(threads=1) as run:
            sweep_short_fronts(self._context(run))

    def whole_columns(self):
        with Run(threads=1) as run:
            sweep_whole_jobs(self._context(run), 1.0)

    def holds(self):
        self._push(lambda push: push.hold_jobs_back(64))

    def tracking(self):
        self._push(lambda push: push.track_jobs(64, 8))

    def looking_ahead(self):
        look_ahead(*self.state, Foresight(3, 120, 0.05, RUNNING))

    def backward(self):
        rebuild_backward(*self.state, RUNNING)

    def _push(self, step):
        with Run(threads=1) as run:
            step(escalation.Push(self._context(run), 1.0))

    def _context(self, run):
        effort = Effort(len(self.nodes), unlimited=False)
        return Context(self.known, Crew(run), effort, TUNING, lambda ratio: False, lambda: False)


class Kernels:
    params = (
        [name for name in vars(Stages) if not name.startswith("_")],
        cases(10**4, 10**5),
        cases(0.9, 2.0),
    )
    param_names = ("kernel", "jobs", "load")
    number, warmup_time = 1, 0  # a second call would start from the result of the first

    def setup(self, kernel, jobs, load):
        getattr(Stages(wf.generate("uniform", 100, load=2)), kernel)()
        self.stages = Stages(wf.generate("uniform", sized(jobs), load=load))

    def time_kernel(self, kernel, jobs, load):
        getattr(self.stages, kernel)()

    def peakmem_kernel(self, kernel, jobs, load):
        getattr(self.stages, kernel)()

    @unit("%")
    def track_gap(self, kernel, jobs, load):
        getattr(self.stages, kernel)()
        cost, bound = self.stages.known.totals()
        return 100 * (1 - bound / cost)


class Subsets:
    """The table over all subsets of one busy period."""

    params = cases(12, 20, 24)
    param_names = ("jobs",)

    def setup(self, jobs):
        self.known = Stages(wf.generate("uniform", 3, load=100)).known
        self.time_table(3)
        self.known = Stages(wf.generate("uniform", jobs, load=100)).known

    def time_table(self, jobs):
        self.known.bind(solve_by_subsets)(0, self.known.jobs, RUNNING)


class ExactSearch:
    """One overloaded `uniform` instance, searched to its optimum."""

    params = cases(20, 40, 60)
    param_names = ("jobs",)

    def setup(self, jobs):
        self.jobs = core_of(wf.generate("uniform", jobs, load=2.0)).jobs
        self.search()

    def search(self):
        completion = np.empty(len(self.jobs.release), np.int64)
        cost, bound = solve_small(self.jobs, NO_STOPS, completion, 2**40, RUNNING)
        if cost != bound:
            raise AssertionError("the search has not proven the optimum")

    def time_search(self, jobs):
        self.search()

    def peakmem_search(self, jobs):
        self.search()
