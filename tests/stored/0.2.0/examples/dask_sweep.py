"""Find the mean optimum of many random instances at each load, on a local Dask cluster.

Needs the dask extra. To join a remote cluster instead, give `Client` its scheduler's address.
"""

from functools import partial
from itertools import islice
from statistics import mean

from distributed import Client, LocalCluster

import wflow_fast as wf

LOADS = [0.5, 0.9, 1.5]
SEEDS = 200
JOBS = 20


def main() -> None:
    # Recipes travel instead of jobs: each worker builds its own instances.
    recipes = (
        partial(wf.generate, "uniform", JOBS, load=load, seed=seed)
        for load in LOADS
        for seed in range(SEEDS)
    )
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        results = wf.iter_solve(recipes, executor=client, gap=0)
        for load in LOADS:
            optimum = mean(result.objective for result in islice(results, SEEDS))
            print(f"load {load}: the optimum averages {optimum / JOBS:.1f} a job")


if __name__ == "__main__":  # worker processes import this file
    main()
