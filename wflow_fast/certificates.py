"""Finding the prices of a certificate, and checking them."""

import os

import numpy as np

from wflow_fast.errors import InfeasibleError, InputError, is_real
from wflow_fast.frame.crew import Crew
from wflow_fast.frame.driver import Request, drive
from wflow_fast.frame.stage import Effort
from wflow_fast.io.certificates import read_certificate
from wflow_fast.machines.ledger import MachineLedger, Placing
from wflow_fast.machines.units import certificate_of, price_of_a_step
from wflow_fast.machines.valuation import Prices, Valuation, form_of, market_of
from wflow_fast.model.arrays import as_column, refuse
from wflow_fast.model.certificate import Certificate
from wflow_fast.model.feasibility import time_column
from wflow_fast.model.instance import Instance, checked_instance, core_of
from wflow_fast.model.summary import number
from wflow_fast.runtime.run import Run
from wflow_fast.solver.several import first_prices, more_prices, several_machines
from wflow_fast.tuning import Pricing, Spells, Tuning
from wflow_kernels.support.jobs import LIMIT

# Only prices, and fine ones even where queues are long: that is where other bounds win.
_PRICING = Pricing(step_work=4000, work=4000, usual_spells=(3, 0.0))
_TUNING = Tuning(pricing=_PRICING, spells=Spells(enough=(0, 0.0)))


def find_certificate(instance: Instance, result_bound: int | float) -> Certificate:
    """Raise prices for a fixed effort, or until they prove `result_bound`."""
    core, form = core_of(instance), form_of(core_of(instance))

    def raise_prices(context: Placing) -> None:
        for stage in (first_prices, more_prices):
            for _ in stage(context):
                if form.units.bound(context.ledger.priced) >= result_bound:
                    return

    plan = several_machines(core, Effort(len(core.jobs.release), False), _TUNING)
    with Run() as run:
        prices_alone = plan._replace(opening=(), stages={"prices": raise_prices})
        (ledger,), _ = drive(Request([form]), prices_alone, Crew(run))
    return certificate_of(instance, ledger, result_bound)


def verify_bound(
    instance: Instance, certificate: Certificate | str | os.PathLike[str]
) -> int | float:
    """Recompute, in exact integers, the lower bound that a certificate's prices prove.

    Parameters
    ----------
    instance
        The jobs, machines and breaks.
    certificate
        From `Result.certificate`, or the file to which `write` has put one.

    Returns
    -------
    No schedule costs less. It is at least the certificate's `lower_bound`.

    Raises
    ------
    InfeasibleError
        If the prices prove less than the certificate states, or are for other jobs.
    InputError
        If it is damaged.
    """
    core = core_of(checked_instance(instance))
    if isinstance(certificate, str | os.PathLike):
        certificate = read_certificate(certificate)
    if not isinstance(certificate, Certificate):
        raise InputError(
            "certificate must be a Certificate, such as result.certificate(), "
            f"not {type(certificate).__name__}"
        )
    stated = certificate.lower_bound
    if not is_real(stated) or stated != stated:
        raise InputError(f"the certificate's lower_bound is not a number: {stated!r:.60}")
    if (certificate.jobs, certificate.machines) != (len(instance), instance.machines):
        raise InfeasibleError(
            f"the certificate is for jobs={certificate.jobs} and machines={certificate.machines}, "
            f"not for jobs={len(instance)} and machines={instance.machines}"
        )
    ledger = MachineLedger(core)
    valuation = ledger.valuation
    market = market_of(_in_ticks(instance, certificate, valuation))
    with Run() as run:
        choices = ledger.wsrpt, np.zeros(len(market.segments), np.int64)
        ticks, _ = valuation.bound(market, choices, LIMIT, Crew(run))
    if (bound := form_of(core).units.bound(max(ticks or 0, 0))) < stated:
        raise InfeasibleError(
            f"the certificate states the bound {stated}, but its prices prove only {number(bound)} "
            "for these jobs"
        )
    return bound


def _in_ticks(instance: Instance, certificate: Certificate, valuation: Valuation) -> Prices:
    """Any prices give a bound, so it does no harm to round them to those that kernels take."""

    def locate(name: str, index: int) -> str:
        return f"{name}[{index}] of the certificate"

    units = core_of(instance).units
    times = time_column(instance, "times", certificate.times, locate)
    prices = as_column("prices", certificate.prices, locate)
    if prices.kind not in "if" or len(times.values) != len(prices.values) + 1:
        raise InputError(
            f"the certificate has {len(times.values)} times and {len(prices.values)} prices; "
            "it needs a number between each two times"
        )
    refuse("prices", prices.values, prices.values < 0, "is negative", locate)
    ticks = units.ticks(times)
    refuse(
        "times",
        times.values,
        (ticks < -LIMIT // 2) | (ticks > LIMIT),
        "is too far from the jobs",
        locate,
    )
    refuse("times", times.values, ticks % 1 != 0, "lies between the jobs' ticks", locate)
    ticks = ticks.astype(np.int64)
    refuse(
        "times",
        times.values,
        np.diff(ticks, prepend=-LIMIT) <= 0,
        "is not after the one before",
        locate,
    )
    steps = np.minimum(np.rint(prices.values / price_of_a_step(units, valuation)), valuation.most)
    return Prices(ticks, steps.astype(np.int64) * valuation.step)
