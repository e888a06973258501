"""Two threads for the sweep of one giant busy period."""

from collections.abc import Callable
from functools import partial

from wflow_fast.frame.crew import Crew
from wflow_kernels.bounds.column_bound import new_front
from wflow_kernels.bounds.relay import end_relay, follow, lead, new_tape
from wflow_kernels.bounds.sweeps import Ground, begin_sweep
from wflow_kernels.support.jobs import Records
from wflow_kernels.support.wide import Wides


def sweep_in_relay(orders: Records, ground: Ground, tape: int, crew: Crew) -> Wides:
    """`sweep_periods` for one order, on a `ground` that has charges, with tapes of this length."""
    whole, running = (new_front(int(orders["pieces"][0])) for _ in range(2))
    sweep = begin_sweep(orders, ground, whole, running)
    filled, spare = (new_tape(sweep, whole, tape) for _ in range(2))
    followed = 0
    while True:
        led = int(filled.jobs[1])
        works: list[Callable[[], int | None]] = [
            partial(lead, sweep, whole, led, spare),
            partial(follow, sweep, running, filled),
        ]
        followed += crew.map(lambda work: work() or 0, works)[1]
        if followed < led or spare.jobs[1] == led:
            return end_relay(orders, sweep, (whole, running), followed)
        filled, spare = spare, filled
