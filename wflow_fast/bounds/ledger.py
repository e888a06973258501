"""The ledger of busy periods, with all that their bounds are built from."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from wflow_fast.frame.crew import Crew, Work
from wflow_fast.frame.periods import PeriodLedger
from wflow_fast.frame.stage import Context, checked_count
from wflow_fast.model.forms import Ticked
from wflow_kernels.bounds.charges import CHARGE
from wflow_kernels.bounds.stacks import Ground, Hardness, list_stacks
from wflow_kernels.bounds.sweeps import ORDER
from wflow_kernels.bounds.tops import Tops, add_regrets, list_tops, unproven_regrets
from wflow_kernels.dispatch.forest import NODE, Forest
from wflow_kernels.dispatch.periods import size_spreads
from wflow_kernels.search.regrets import search_tops
from wflow_kernels.search.workspace import STATE_BYTES, most_to_share, workspace_bytes
from wflow_kernels.support.clock import NO_STOPS, Clock
from wflow_kernels.support.jobs import Floats, Ints, Jobs, Records
from wflow_kernels.support.wide import Wides

_UNKNOWN: Hardness = np.empty(0, np.float32)


class Findings(NamedTuple):
    """What the stages have added to the survey of a `ProofLedger`."""

    completion: Ints
    bounds: Wides
    regret: Floats
    inside: Floats
    charges: Records
    sweeps: Records


class ProofLedger(PeriodLedger):
    """It also keeps the forest of densities, the regrets of its tops, and the state of sweeps."""

    def __init__(self, jobs: Jobs, clock: Clock = NO_STOPS) -> None:
        count = checked_count(jobs)
        super().__init__(jobs, clock)
        self.forest = Forest(np.empty(count, NODE), np.empty(count, np.int64))
        self.tops = Tops(
            self.forest, np.zeros(count), np.zeros(count), np.empty_like(self.bounds())
        )
        self.charges: Records = np.empty(count, CHARGE)
        self.sweeps: Records = np.empty(0, ORDER)  # the next of each period that is worth one
        self.outgrown = np.zeros(len(self.sizes), np.bool_)  # whether stacks have ceased to pay

    @classmethod
    def of(cls, form: Ticked) -> Self:
        """For a `Plan`."""
        return cls(form.jobs, form.clock)

    @cached_property
    def spreads(self) -> Floats:
        """How widely the sizes of each period vary; 1 if they are equal."""
        return size_spreads(self.jobs, self.starts)

    def list_tops(self, periods: Ints, sizes: tuple[int, int]) -> Records:
        """A task for each largest top of `periods` above the first size, and up to the second."""
        return self.bind(list_tops)(periods, self.jobs, self.forest.nodes, np.array(sizes))

    def list_stacks(
        self, periods: Ints, fewest: Ints, work: Floats, hardness: Hardness = _UNKNOWN
    ) -> Records:
        """A task for each band of one stack of each period; see the kernel."""
        ground = Ground(self.jobs, self.forest.nodes, hardness)
        return list_stacks(self.starts, periods, fewest, work, ground)

    def searches(self, tasks: Records, cost: Floats, memory: int, crew: Crew) -> list[Work]:
        """What searches `tasks` of falling `cost`, each as if it had `memory` bytes to itself."""
        alone = np.flatnonzero(tasks["size"] > most_to_share(memory))
        cuts = {*(it.start for it in crew.shares(cost)), *alone, *(alone + 1), len(tasks)}
        works = []
        for some in (tasks[first:last] for first, last in pairwise(sorted(cuts))):
            needed = workspace_bytes(int(some["size"].max()), int(some["width"].max()))
            works.append(crew.with_memory(min(needed, memory), self.search(some, memory, crew)))
        return works

    def search(self, tasks: Records, memory: int, crew: Crew) -> Work:
        """What searches `tasks` in one workspace."""
        return self.bind(search_tops, tasks, self.jobs, self.tops, memory, crew.stop)

    def learn(self, tasks: Records, periods: Ints) -> None:
        """Raise the bounds of `periods` by the regrets that `tasks` have proven."""
        self.bind(add_regrets)(periods, self.tops, tasks)

    def gaps_by_regrets(self, periods: Ints) -> Floats:
        """What would be left of the gaps of `periods` if only searches had proven bounds."""
        return np.maximum(self.bind(unproven_regrets)(periods, self.tops), 1.0)

    def regret_within(self, tasks: Records) -> Floats:
        """The regret proven for each top, by its own searches or by those of the tops inside it."""
        nodes = tasks["node"]
        return np.asarray(np.maximum(self.tops.regret[nodes], self.tops.inside[nodes]))

    def findings(self) -> Findings:
        """For `gather`."""
        regrets = self.tops.regret, self.tops.inside
        return Findings(self.schedule(), self.bounds(), *regrets, self.charges, self.sweeps)

    def gather(self, parts: Sequence[Findings]) -> None:
        """Take in what was found for consecutive runs of the periods, each on its own."""
        columns = zip(*parts, strict=True)
        found = Findings(*(np.concatenate(it, dtype=it[0].dtype) for it in columns))
        self.adopt(found.completion)
        self.prove_each(found.bounds)
        self.tops = self.tops._replace(regret=found.regret, inside=found.inside)
        self.charges, self.sweeps = found.charges, found.sweeps
        first_periods = np.cumsum([0, *(len(part.bounds) for part in parts[:-1])])
        self.sweeps["period"] += np.repeat(first_periods, [len(part.sweeps) for part in parts])


Proving: TypeAlias = Context[ProofLedger]


def widest(memory: int) -> int:
    """The width at which a search has filled its `memory`."""
    return int(memory // (8 * STATE_BYTES))
