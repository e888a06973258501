"""Prices between the user's units and the kernels'."""

from fractions import Fraction

import numpy as np

from wflow_fast.machines.ledger import MachineLedger
from wflow_fast.machines.valuation import Valuation, form_of
from wflow_fast.model.certificate import Certificate
from wflow_fast.model.instance import Instance, core_of
from wflow_fast.model.units import Units


def price_of_a_step(units: Units, valuation: Valuation) -> float:
    """For one unit of time, in the user's weights."""
    return float(Fraction(*units.weight.ratio()) * valuation.step / valuation.unit)


def certificate_of(
    instance: Instance, ledger: MachineLedger, result_bound: int | float
) -> Certificate:
    """The ledger's best prices, without the times at which they do not change."""
    units, (times, prices) = form_of(core_of(instance)).units, ledger.prices
    changes = np.flatnonzero(np.diff(prices, prepend=0, append=0))
    changes = changes if len(changes) else np.zeros(1, np.int64)
    steps = prices[changes[:-1]] // ledger.valuation.step
    return Certificate(
        times=units.times(times[changes]),
        prices=np.asarray(steps * price_of_a_step(units, ledger.valuation)),
        lower_bound=units.bound(ledger.priced),
        result_bound=result_bound,
        jobs=len(instance),
        machines=instance.machines,
    )
