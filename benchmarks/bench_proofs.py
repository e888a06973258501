"""`solve` with a gap of 0 or a time limit: what it proves, and how soon."""

from itertools import product

import wflow_fast as wf

from .common import (
    FAMILIES,
    cases,
    in_yardsticks,
    known_optima,
    limited,
    seconds,
    sized,
    skip_without,
    trace_path,
    unit,
    warm_up,
)
from .frontier import frontier
from .peers.contests import median_speed_up, prove

# Family, jobs, load, and the seconds allowed for each seed.
HARD_CASES = {
    "uniform-200-light": ("uniform", 200, 0.9, 10),
    "uniform-100-overloaded": ("uniform", 100, 2.0, 60),
    "correlated-50-overloaded": ("correlated", 50, 2.0, 60),
}
# The file of each trace, and its column of processor counts.
TRACES = {
    "nasa": ("NASA-iPSC-1993-3.1-cln.swf.gz", "processors"),
    "sdsc": ("SDSC-SP2_5K_sample.swf", "processors"),
    "philly": ("philly_chronus_MIX1.csv", "num_gpu"),
}


def read_trace(name):
    """One of `TRACES`, at load 0.9."""
    file, weight = TRACES[name]
    return wf.read(trace_path(file), weight=weight, load=0.9)


class KnownOptima:
    def setup(self):
        self.known = known_optima()
        warm_up()

    def prove_all(self):
        for instance, optimum in self.known:
            result = wf.solve(instance, gap=0)
            if not result.lower_bound == result.objective == optimum:
                raise AssertionError(f"the optimum is {optimum}, but solve gives {result}")

    @unit("seconds")
    def track_time_to_prove_all(self):
        """Target: at most 10."""
        return seconds(self.prove_all)

    @unit("jobs")
    def track_smallest_left_open_by_default(self):
        """One more than the largest size if the default effort proves all. Target: above 18."""
        sizes = [len(each) for each, _ in self.known if wf.solve(each).status != "optimal"]
        return min(sizes, default=1 + max(len(each) for each, _ in self.known))


class Tiresias:
    def setup(self):
        self.instance = wf.read(trace_path("tiresias_60_job.csv"), weight="num_gpu")
        warm_up()

    @unit("Y")
    def track_time_to_prove(self):
        return in_yardsticks(lambda: wf.solve(self.instance, gap=0))


class HardSeeds:
    params = cases(*HARD_CASES)
    param_names = ("case",)
    timeout = 900

    def setup(self, case):
        warm_up()

    @unit("of 10")
    def track_proven(self, case):
        """Target: 10 for the light case, 8 for the others."""
        family, jobs, load, limit = HARD_CASES[case]
        instances = (wf.generate(family, jobs, load=load, seed=seed) for seed in range(10))
        results = (wf.solve(each, gap=0, time_limit=limited(limit)) for each in instances)
        return sum(result.status == "optimal" for result in results)


class Frontier:
    params = cases(*FAMILIES)
    param_names = ("family",)
    timeout = 1800

    @unit("jobs")
    def track_largest_proven_in_a_minute(self, family):
        """At load 0.9, on two of three seeds. The aim is 1,000."""
        return frontier(family, 0.9, seeds=3, limit=limited(60), most=sized(10**6)).jobs


class Peers:
    timeout = 900

    def setup(self):
        skip_without("ortools")
        warm_up()

    @unit("ratio")
    def track_median_speed_up_over_cp_sat(self):
        """Where CP-SAT needs over a second. Target: at least 1,000."""
        instances = product(cases(*FAMILIES), cases(30, 40), cases(0, 1))
        return median_speed_up([prove(*each, limited(10)) for each in instances], "CP-SAT")


class TenSeconds:
    params = cases(*FAMILIES, *TRACES, *(f"{family}, a million" for family in FAMILIES))
    param_names = ("workload",)

    def setup(self, workload):
        family, _, large = workload.partition(",")
        jobs = sized(10**6 if large else 10**5)
        self.instance = read_trace(workload) if workload in TRACES else wf.generate(family, jobs)
        warm_up()

    @unit("%")
    def track_gap(self, workload):
        """Target: 0.3 for "uniform", 1.2 for "heavy" and 0.8 for "nasa".

        On a million jobs: 0.8, 0.4, 2.2 and 1.1, in the order of the families.
        """
        return 100 * wf.solve(self.instance, time_limit=limited(10), threads=2).gap


class TimeLimit:
    params = cases(0.9, 2.0)
    param_names = ("load",)

    def setup(self, load):
        warm_up()
        self.instance = wf.generate("uniform", sized(10**6), load=load)

    @unit("seconds")
    def track_overrun_of_two_seconds(self, load):
        """Target: at most 0.4."""
        return seconds(lambda: wf.solve(self.instance, time_limit=limited(2)), 1) - limited(2)
