"""Prices on time, from which anyone can recompute a lower bound."""

from dataclasses import dataclass, field

from wflow_fast.model.arrays import Array
from wflow_fast.model.summary import aligned, as_html, number
from wflow_fast.pickles import Pickled
from wflow_kernels.support.jobs import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Certificate(Pickled):
    """The proof of a lower bound, for `verify_bound` or for a checker of your own.

    Attributes
    ----------
    times, prices
        ``prices[k]`` is the price of one machine for one unit of time, or for a second, from
        ``times[k]`` to ``times[k + 1]``. It is 0 outside them.
    lower_bound
        What the prices prove: the least that each job on its own pays for its flow time and its
        machine, less the price of all machines for all time.
    result_bound
        The bound of the result. Where it is higher, it rests on other proofs.
    jobs, machines
        How many there are.
    """

    times: Array = field(repr=False)
    prices: Floats = field(repr=False)
    lower_bound: int | float
    result_bound: int | float
    jobs: int
    machines: int

    def __str__(self) -> str:
        return aligned(self._summary())

    def _repr_html_(self) -> str:
        return as_html(self._summary())

    def _summary(self) -> list[tuple[str, str]]:
        return [
            ("jobs", number(self.jobs)),
            ("machines", number(self.machines)),
            ("prices", number(len(self.prices))),
            ("lower bound", what_it_proves(self)),
        ]


def what_it_proves(certificate: Certificate) -> str:
    """Its bound, and whether that falls short of the result's."""
    own, results = certificate.lower_bound, certificate.result_bound
    short = f", lower than the result's {number(results)}, which rests on other proofs"
    return number(own) + short * (own < results)
