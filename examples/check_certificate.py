"""Check a lower bound with the standard library alone, in exact fractions.

    python check_certificate.py jobs.csv certificate.json

jobs.csv has numbers in the columns release, processing and weight, as `wflow_fast.write` has them.
Let each job buy its machine time on its own, at the certificate's prices. A real schedule is one
such choice for each job, and buys at most all machines all the time. So no schedule costs less
than the jobs' cheapest choices, less the price of all that time.
"""

import csv
import json
import sys
from bisect import bisect_right
from fractions import Fraction
from heapq import heappop, heappush
from itertools import pairwise
from pathlib import Path


def cheapest(release, size, weight, times, prices):
    """The least, over all completions, of the weighted flow and the cheapest time until then."""
    index, now, paid, best, held = bisect_right(times, release), release, 0, None, []
    missing = size  # beyond that, each cheaper unit replaces the dearest that is held
    while size and weight and (best is None or weight * (now - release) < best):
        price = prices[index - 1] if 0 < index < len(times) else 0
        end = times[index] if index < len(times) else now + size
        taken = min(missing, end - now)
        missing, paid = missing - taken, paid + price * taken
        while not missing:
            cost = paid + weight * (now + taken - release)
            best = cost if best is None else min(best, cost)
            if now + taken == end or not held or -held[0][0] <= price:
                break
            dearest, amount = heappop(held)
            swapped = min(amount, end - now - taken)
            paid, taken = paid + (price + dearest) * swapped, taken + swapped
            if swapped < amount:
                heappush(held, (dearest, amount - swapped))
        if index == len(times):
            break
        heappush(held, (-price, taken))
        index, now = index + 1, end
    return best or 0


rows = csv.DictReader(Path(sys.argv[1]).read_text("utf-8").splitlines())
jobs = [[Fraction(row[name]) for name in ("release", "processing", "weight")] for row in rows]
proof = json.loads(Path(sys.argv[2]).read_text("utf-8"), parse_float=Fraction)
times, prices, stated = proof["times"], proof["prices"], proof["lower_bound"]
lengths = [end - start for start, end in pairwise(times)]
if len(lengths) != len(prices) or min([*lengths, *prices, 0]) < 0:
    sys.exit("refused: the times must rise, with a price of at least 0 between each two")
supply = proof["machines"] * sum(map(lambda price, length: price * length, prices, lengths))
bound = sum(cheapest(*job, times, prices) for job in jobs) - supply
if bound < stated * (1 - Fraction(1, 10**9)):  # the file spells binary fractions in decimals
    sys.exit(f"refused: it states {float(stated)}, but the prices prove only {float(bound)}")
print(f"On {proof['machines']} machines, no schedule of these jobs costs less than {float(bound)}")
