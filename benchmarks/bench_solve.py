"""`solve` at its default effort: time, memory and quality."""

import resource
import sys

import numpy as np

import wflow_fast as wf
import wflow_kernels

from .common import (
    FAMILIES,
    as_arrays,
    cases,
    in_yardsticks,
    limited,
    seconds,
    sized,
    stretched,
    unit,
    warm_up,
)

GAPS = {
    "uniform to 20%": ("uniform", 0.2),
    "uniform to 2%": ("uniform", 0.02),
    "heavy to 7%": ("heavy", 0.07),
}
HIDDEN_TRAPS = (8, 3_000, 1000), (15, 20_000, 7), (30, 100_000, 1), (50, 300_000, 40)


def build_and_solve(arrays, **options):
    return wf.solve(wf.Instance(*arrays), **options)


class MillionJobs:
    params = (cases(*FAMILIES), cases(0.9, 2.0))
    param_names = ("family", "load")

    def setup(self, family, load):
        warm_up()
        self.instance = wf.generate(family, sized(10**6), load=load)

    @unit("Y")
    def track_time(self, family, load):
        """Target: at most 1 at load 0.9, and at most 2 at load 2."""
        return in_yardsticks(lambda: build_and_solve(as_arrays(self.instance), threads=2))

    @unit("%")
    def track_cost_below_wsrpt(self, family, load):
        """Target: at least 0.2 for "uniform" and "heavy" at load 0.9."""
        return 100 * (1 - wf.solve(self.instance).objective / wf.simulate(self.instance).objective)

    @unit("%")
    def track_gap(self, family, load):
        """Target at load 0.9: at most 1.6, 0.8, 6 and 3, in the order of the families."""
        return 100 * wf.solve(self.instance).gap

    @unit("ratio")
    def track_gap_over_lp_gap(self, family, load):
        """Against the gap between WSRPT and the LP bound. Target: at most 1."""
        bound = wflow_kernels.lower_bound(*as_arrays(self.instance))
        return wf.solve(self.instance).gap / (1 - bound / wf.simulate(self.instance).objective)


class NearlyFull:
    """10^6 "heavy" jobs at load 0.99, whose busy periods are long and deeply nested."""

    def setup(self):
        warm_up()
        self.instance = wf.generate("heavy", sized(10**6), load=0.99)

    @unit("Y")
    def track_time(self):
        """Target: at most 2.5."""
        return in_yardsticks(lambda: build_and_solve(as_arrays(self.instance), threads=2))

    @unit("%")
    def track_gap(self):
        """Target: at most 6."""
        return 100 * wf.solve(self.instance).gap


class TimeToGap:
    params = cases(*GAPS)
    param_names = ("case",)

    def setup(self, case):
        warm_up()
        self.arrays = as_arrays(wf.generate(GAPS[case][0], sized(10**6)))

    @unit("Y")
    def track_time(self, case):
        """Target: at most 0.1 for a gap of 20%, and 0.6 for the others."""
        return in_yardsticks(lambda: build_and_solve(self.arrays, gap=GAPS[case][1], threads=2))


class Sizes:
    params = (cases(10**2, 10**4, 10**6), cases(0.5, 0.9, 2.0), cases(1, 2))
    param_names = ("jobs", "load", "threads")

    def setup(self, jobs, load, threads):
        warm_up()
        self.instance = wf.generate("uniform", sized(jobs), load=load)

    def time_solve(self, jobs, load, threads):
        wf.solve(self.instance, threads=threads)

    def peakmem_solve(self, jobs, load, threads):
        wf.solve(self.instance, threads=threads)


class Horizon:
    """The same jobs with all times stretched, which should cost nothing."""

    params = cases(10**10, 10**5, 1)
    param_names = ("stretch",)

    def setup(self, stretch):
        warm_up()
        self.instance = stretched(wf.generate("uniform", sized(10**5)), stretch)

    def time_solve(self, stretch):
        wf.solve(self.instance)


class TenMillionJobs:
    def setup(self):
        warm_up()
        self.arrays = as_arrays(wf.generate("uniform", sized(10**7)))

    @unit("ratio")
    def track_time_over_a_million(self):
        """Target: at most 12."""
        million = as_arrays(wf.generate("uniform", sized(10**6)))
        large = seconds(lambda: build_and_solve(self.arrays, threads=2), repeat=2)
        return large / seconds(lambda: build_and_solve(million, threads=2))

    @unit("bytes")
    def track_memory_per_job(self):
        """The peak of the whole process, with the input arrays. Target: at most 200."""
        build_and_solve(self.arrays, threads=2)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak * (1 if sys.platform == "darwin" else 1024) / len(self.arrays[0])


class TenJobs:
    def setup(self):
        warm_up()
        self.inputs = [as_arrays(wf.generate("uniform", 10, seed=s)) for s in range(sized(2000))]

    @unit("microseconds")
    def track_call(self):
        """Target: at most 150."""
        taken = seconds(lambda: [build_and_solve(arrays) for arrays in self.inputs])
        return 1e6 * taken / len(self.inputs)


def traps_among_random_jobs(traps):
    """A trap for each (severity, stream, time scale) among random jobs, and each decoy's index."""
    parts, decoys, now = [], [], 0
    for seed, (severity, stream, scale) in enumerate(traps):
        crowd = as_arrays(wf.generate("uniform", sized(20_000), seed=seed))
        release, size, weight = as_arrays(wf.generate("trap", sized(stream) + 2, severity=severity))
        # The trap begins as the crowd before it ends, and the next crowd joins its stream.
        begin = now + wf.simulate(wf.Instance(*crowd)).completion.max()
        decoys.append(sum(len(part[0]) for part in parts) + len(crowd[0]) + 1)
        parts += [(crowd[0] + now, *crowd[1:]), (release * scale + begin, size * scale, weight)]
        now = begin + scale * (release[-1] - 100)
    return wf.Instance(*map(np.concatenate, zip(*parts, strict=True))), decoys


class Traps:
    params = cases("hidden", "alone")
    param_names = ("setting",)

    def setup(self, setting):
        warm_up()
        if setting == "alone":
            self.instance, self.decoys = wf.generate("trap", sized(200_000) + 2), [1]
        else:
            self.instance, self.decoys = traps_among_random_jobs(HIDDEN_TRAPS)

    @unit("ratio")
    def track_cost_over_best_known(self, setting):
        """The rivals: a longer solve, and WSRPT told to leave the decoys. Target: at most 1.01."""
        release, processing, weight = as_arrays(self.instance)
        warned = weight.copy()
        warned[self.decoys] = 0
        completion = wf.simulate(wf.Instance(release, processing, warned)).completion
        best_known = min(
            wflow_kernels.weighted_flow_time(release, completion, weight),
            wf.solve(self.instance, time_limit=limited(10)).objective,
        )
        return wf.solve(self.instance).objective / best_known
