"""Hill-climb to an instance on which WSRPT does badly, without leaving compiled code."""

import numba
import numpy as np

import wflow_kernels as wk


@numba.njit
def wsrpt_ratio(jobs: np.ndarray) -> float:
    """WSRPT's cost over the optimum, for rows of releases, processing times and weights."""
    release, processing, weight = jobs[0], jobs[1], jobs[2]
    cost = wk.weighted_flow_time(release, wk.simulate(release, processing, weight), weight)
    return cost / wk.solve_exact(release, processing, weight).objective


@numba.njit
def climb(jobs: np.ndarray, steps: int, rng: np.random.Generator) -> float:
    """Change one number of `jobs` at a time, and keep the changes that do not help WSRPT."""
    worst = wsrpt_ratio(jobs)
    for _ in range(steps):
        row, job = int(rng.random() * 3), int(rng.random() * jobs.shape[1])
        before = jobs[row, job]
        jobs[row, job] = max(1, before + round(rng.normal() * (1 + before / 4)))
        ratio = wsrpt_ratio(jobs) if jobs[row, job] <= 1000 else 0.0
        if ratio >= worst:
            worst = ratio
        else:
            jobs[row, job] = before
    return worst


def main() -> None:
    rng = np.random.default_rng(0)
    jobs = rng.integers(1, 50, (3, 7))
    print(f"WSRPT costs {climb(jobs, 50_000, rng):.3f} times the optimum on")
    for name, row in zip(("release", "processing", "weight"), jobs, strict=True):
        print(f"{name:>12} {row.tolist()}")


if __name__ == "__main__":
    main()
