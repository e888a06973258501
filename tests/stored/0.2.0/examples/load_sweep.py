"""Plot how far each policy is from the optimum as the load grows, to load_sweep.png.

Needs matplotlib. The true ratio lies within each band.
"""

import matplotlib.pyplot as plt

import wflow_fast as wf

LOADS = [0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95]
POLICIES = ["heaviest", "srpt", "balanced", "hdf", "wsrpt"]


def main() -> None:
    comparisons = [wf.compare(wf.generate("uniform", 10_000, load=at), POLICIES) for at in LOADS]
    figure, axes = plt.subplots(layout="constrained")
    for policy in POLICIES:
        low = [comparison[policy].ratio_low for comparison in comparisons]
        high = [comparison[policy].ratio_high for comparison in comparisons]
        (line,) = axes.plot(LOADS, low, label=policy)
        axes.fill_between(LOADS, low, high, color=line.get_color(), alpha=0.25, linewidth=0)
        print(f"{policy:>8} at load {LOADS[-1]}: {low[-1]:.3f} to {high[-1]:.3f} of the optimum")
    axes.set(xlabel="load", ylabel="weighted flow time over the optimum")
    axes.legend()
    figure.savefig("load_sweep.png", dpi=150)


if __name__ == "__main__":
    main()
