"""Check a lower bound with the standard library alone: check_certificate.py jobs.csv proof.json

jobs.csv is as `wflow_fast.write` has it, in numbers. Let each job buy its machine time on its own.
A schedule is one such choice for each job, and buys at most all working machines all the time. So
no schedule costs less than the jobs' cheapest choices, less the price of all that time.
"""

import csv
import json
import re
import sys
from bisect import bisect_right
from fractions import Fraction
from heapq import heappop, heappush
from itertools import pairwise
from pathlib import Path


def cheapest(release, size, weight):
    """The least, over all completions, of the weighted flow and the cheapest time until then."""
    now, paid, best, held = release, 0, None, []
    missing = size  # beyond that, each cheaper unit replaces the dearest that is held
    for index in range(bisect_right(times, release), len(times) + 1):
        if not (size and weight) or (best is not None and weight * (now - release) >= best):
            break
        price, end = prices[index], times[index] if index < len(times) else now + size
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
        heappush(held, (-price, taken))
        now = end
    return best or 0


rows = list(csv.DictReader(Path(sys.argv[1]).read_text("utf-8").splitlines()))
proof = json.loads(Path(sys.argv[2]).read_text("utf-8"), parse_float=Fraction)
times, prices, machines = proof["times"], [0, *proof["prices"], 0], proof["machines"]
if len(prices) != len(times) + 1 or min(prices) < 0 or times != sorted(times):
    sys.exit("refused: the times must rise, with a price of at least 0 between each two")
cells = " ".join(row.get("wflow_breaks", "") for row in rows)
spelled = re.findall(r"(\S+) to (\S+)(?: on (\d+))?", cells)
breaks = [[Fraction(cell or machines) for cell in it] for it in spelled]
jobs = [[Fraction(row[name]) for name in ("release", "processing", "weight")] for row in rows]
bound = sum(cheapest(*job) for job in jobs)
for start, end in pairwise(sorted({*times, *(edge for it in breaks for edge in it[:2])})):
    stopped = sum(count for since, until, count in breaks if since <= start < until)
    bound -= max(machines - stopped, 0) * (end - start) * prices[bisect_right(times, start)]
if bound < proof["lower_bound"] * (1 - Fraction(1, 10**9)):  # binary fractions, in decimals
    sys.exit(f"refused: it states {float(proof['lower_bound'])}, but proves only {float(bound)}")
print(f"On {machines} machines, no schedule of these jobs costs less than {float(bound)}")
