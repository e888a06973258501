"""Measure a preemptive queue, simulated in SimPy, against the optimum.

Needs SimPy. Only the completion times cross over, so any other simulator would do as well.
"""

from collections.abc import Callable, Generator

import simpy

import wflow_fast as wf

# From a job's remaining time and weight to its rank in the queue; the lowest is served.
Discipline = Callable[[float, float], float]


class Queue:
    """One server, which each arrival interrupts. Of tied jobs, the earlier is served."""

    def __init__(self, instance: wf.Instance, discipline: Discipline) -> None:
        self.environment, self.discipline = simpy.Environment(), discipline
        self.release, self.weight = instance.release.tolist(), instance.weight.tolist()
        self.left, self.completion = instance.processing.tolist(), list(self.release)
        self.waiting = simpy.PriorityStore(self.environment)
        self.serving = False
        self.server = self.environment.process(self.serve())
        self.environment.process(self.arrive())

    def run(self) -> list[float]:
        """The completion time of each job."""
        self.environment.run()
        return self.completion

    def arrive(self) -> Generator:
        for job in sorted(range(len(self.release)), key=self.release.__getitem__):
            yield self.environment.timeout(self.release[job] - self.environment.now)
            if self.left[job] > 0:
                yield self.enqueue(job)
                if self.serving:
                    self.server.interrupt()

    def serve(self) -> Generator:
        while True:
            *_, job = yield self.waiting.get()
            self.serving, finish = True, self.environment.now + self.left[job]
            try:
                yield self.environment.timeout(self.left[job])
                self.left[job] = 0
            except simpy.Interrupt:
                self.left[job] = finish - self.environment.now
            self.serving, self.completion[job] = False, self.environment.now
            if self.left[job] > 0:
                yield self.enqueue(job)

    def enqueue(self, job: int) -> simpy.Event:
        rank = self.discipline(self.left[job], self.weight[job])
        return self.waiting.put((rank, self.release[job], job))


def main() -> None:
    instance = wf.generate("poisson", 500, load=0.8)
    disciplines: dict[str, Discipline] = {
        "first come": lambda left, weight: 0,
        "shortest": lambda left, weight: left,
        "left / weight^2": lambda left, weight: left / weight**2,
    }
    simulated = {name: Queue(instance, rule).run() for name, rule in disciplines.items()}
    print(wf.compare(instance, ["wsrpt"], schedules=simulated, time_limit=1))


if __name__ == "__main__":
    main()
