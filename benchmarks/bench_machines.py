"""Several machines: gaps, times, certificates and policies. Loads are for each machine."""

import numpy as np

import wflow_fast as wf

from .common import (
    cases,
    in_yardsticks,
    limited,
    seconds,
    sized,
    skip_without,
    trace_path,
    unit,
)


def _warm_up():
    for machines in (2, 16):
        wf.solve(wf.generate("uniform", 300, machines=machines))


class _Solved:
    """Benchmarks of one call of `solve`, which `setup` prepares."""

    timeout, options = 600, {}

    @unit("%")
    def track_gap(self, *_):
        return 100 * wf.solve(self.instance, **self.options).gap


class _Timed(_Solved):
    @unit("Y")
    def track_time(self, *_):
        return in_yardsticks(lambda: wf.solve(self.instance), repeat=2)


class DefaultEffort(_Timed):
    """10^5 jobs at load 0.9. Targets: 3 Y, and these gaps on 2, 4, 16 and 64 machines.

    uniform 4, 2.8, 0.5 and 0.1%; heavy 9, 5.5, 1 and 0.1%; sqrt 6.5, 7, 3.5 and 0.5%.
    """

    params = (cases("uniform", "heavy", "sqrt"), cases(2, 4, 16, 64))
    param_names = ("family", "machines")

    def setup(self, family, machines):
        _warm_up()
        self.instance = wf.generate(family, sized(10**5), machines=machines)

    @unit("%")
    def track_cost_over_wsrpt(self, *_):
        return 100 * (wf.solve(self.instance).objective / wf.simulate(self.instance).objective - 1)


class Overload(_Timed):
    """10^5 jobs on 4 machines at load 1.2. Targets: 1% in 3 Y."""

    params, param_names = cases("uniform", "heavy", "sqrt"), ("family",)

    def setup(self, family):
        _warm_up()
        self.instance = wf.generate(family, sized(10**5), load=1.2, machines=4)


class TenSeconds(_Solved):
    """10^5 jobs on 4 machines. Targets: 2% on uniform and 4% on heavy."""

    params, param_names = cases("uniform", "heavy"), ("family",)

    def setup(self, family):
        _warm_up()
        self.instance = wf.generate(family, sized(10**5), machines=4)
        self.options = {"time_limit": limited(10)}


class Azure(_Timed):
    """The Azure trace of conversations on 16 machines at load 0.9. Target: 4%."""

    def setup(self):
        path = trace_path("AzureLLMInferenceTrace_conv.csv")
        self.instance = wf.read(path, processing="GeneratedTokens", machines=16, load=0.9)
        _warm_up()


class MillionJobs:
    """10^6 `uniform` jobs on 4 machines. Targets: 12 times as long as 10^5, within 1 GB."""

    params, param_names, timeout = cases(0.9, 1.2), ("load",), 600

    def setup(self, load):
        _warm_up()
        self.large = wf.generate("uniform", sized(10**6), load=load, machines=4)

    @unit("times")
    def track_time_over_a_tenth(self, load):
        small = wf.generate("uniform", sized(10**5), load=load, machines=4)
        return seconds(lambda: wf.solve(self.large), 1) / seconds(lambda: wf.solve(small), 2)

    def peakmem_solve(self, load):
        wf.solve(self.large)


class CertificateOnOneMachine:
    """How far it is below the default schedule of 10^5 jobs. Targets: 4.5% and 8%."""

    params, param_names, timeout = cases("uniform", "heavy"), ("family",), 600

    def setup(self, family):
        _warm_up()
        self.result = wf.solve(wf.generate(family, sized(10**5)))

    @unit("%")
    def track_gap(self, family):
        return 100 * (1 - self.result.certificate().lower_bound / self.result.objective)

    @unit("Y")
    def track_time(self, family):
        return in_yardsticks(self.result.certificate, repeat=1)


class Policies:
    """10^6 `uniform` jobs on 16 machines, the objective included. Target for ranks: Y/4."""

    params = (cases(*wf.POLICIES), cases(None, "shortest-queue"))
    param_names = ("policy", "dispatch")

    def setup(self, policy, dispatch):
        self.instance = wf.generate("uniform", sized(10**6), machines=16)

    @unit("Y")
    def track_time(self, policy, dispatch):
        return in_yardsticks(
            lambda: wf.simulate(self.instance, policy, dispatch=dispatch).objective
        )


def fifo_by_ciw(instance):
    """The completion times that Ciw gives for the same arrivals, which must be sorted."""
    import ciw

    gaps = [*np.diff(instance.release, prepend=0).tolist(), float("inf")]
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential(gaps)],
        service_distributions=[ciw.dists.Sequential(instance.processing.tolist())],
        number_of_servers=[instance.machines],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(len(instance), method="Finish")
    records = sorted(simulation.get_all_records(), key=lambda record: record.id_number)
    return [record.exit_date for record in records]


def fifo_by_simpy(instance):
    """The same from SimPy."""
    import simpy

    world, ends = simpy.Environment(), [0.0] * len(instance)
    machines = simpy.Resource(world, instance.machines)

    def job(index, size):
        with machines.request() as turn:
            yield turn
            yield world.timeout(size)
        ends[index] = world.now

    def arrivals():
        jobs = zip(instance.release.tolist(), instance.processing.tolist(), strict=True)
        for index, (release, size) in enumerate(jobs):
            yield world.timeout(max(release - world.now, 0))
            world.process(job(index, size))

    world.process(arrivals())
    world.run()
    return ends


class OtherSimulators:
    """FIFO for 10^5 `poisson` jobs on 16 machines: their time over ours, for the same answer."""

    params, param_names, timeout = cases("simpy", "ciw"), ("simulator",), 600

    def setup(self, simulator):
        skip_without(simulator)
        self.instance = wf.generate("poisson", sized(10**5), machines=16)

    @unit("times")
    def track_speed_up(self, simulator):
        theirs, ends = {"ciw": fifo_by_ciw, "simpy": fifo_by_simpy}[simulator], []
        their_time = seconds(lambda: ends.extend(theirs(self.instance)), repeat=1)
        np.testing.assert_allclose(ends, wf.simulate(self.instance, "fifo").completion, rtol=1e-9)
        return their_time / seconds(lambda: wf.simulate(self.instance, "fifo").completion)
