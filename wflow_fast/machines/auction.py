"""The stage that lets the prices choose the schedule. It pays where machines are many."""

import numpy as np

from wflow_fast.machines.ledger import Found, Placing
from wflow_fast.machines.valuation import market_of
from wflow_fast.model.placing import interruptions
from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.prices.auction import auction
from wflow_kernels.prices.market import open_market

_PIECES_A_JOB = 3


def hold_auction(context: Placing) -> None:
    """Offer the schedule of the best prices, unless it takes too much work."""
    ledger, crew, (fewest, work) = context.ledger, context.crew, context.tuning.spells.auction
    if ledger.machines < fewest or not len(ledger.prices.prices):
        return
    jobs, market = (
        ledger.jobs._replace(weight=ledger.valuation.buyers.weight),
        market_of(ledger.prices),
    )
    open_market(market)
    room = _PIECES_A_JOB * (len(jobs.release) + ledger.machines + interruptions(ledger.roster))
    pieces = Pieces(*(np.empty(room, np.int64) for _ in Pieces._fields))
    state = jobs, market.segments, ledger.roster, pieces
    allowed = max(work * len(jobs.release), context.tuning.pricing.least_work // 4)
    if count := crew.map(lambda stop: auction(*state, allowed, stop), [crew.stop])[0]:
        ledger.offer(Found.of(ledger.jobs, pieces, count))
