"""Whether speed has cost any fit: the optima of this checkout against an earlier release's.

    python benchmarks/optima.py PYTHON

PYTHON is that of an environment with the earlier release. The stocks are the shared
batch, and 1,000 fresh ones in the designs of verdicts.py, a quarter of them flawed.
"""

import json
import sys

import common
import numpy as np

SEED, FRESH, SAME = 2026, 1000, 1e-3


def objectives() -> dict[str, list[float]]:
    import verdicts

    import spm

    random, designs = np.random.default_rng(SEED), list(verdicts.DESIGNS.values())
    kinds = ["sound"] * 6 + ["unreported", "catchability"]
    fresh = {
        str(k): verdicts.simulate(designs[k % len(designs)], random.choice(kinds), random)
        for k in range(FRESH)
    }
    sets = {
        "the shared batch": spm.read_stocks(common.DATA / "batch" / "stocks.csv"),
        "fresh": fresh,
    }
    return {name: spm.fit_many(one).table()["objective"].tolist() for name, one in sets.items()}


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    ours, earlier = (
        json.loads(common.run([python, __file__, "--call", "objectives", "[]"], 2)[1])
        for python in (sys.executable, sys.argv[1])
    )
    print(
        "| Stocks | Number | Failed | Failed before | Higher optimum | Lower |\n" + "|---" * 6 + "|"
    )
    for name in ours:
        now, before = np.array(ours[name]), np.array(earlier[name])
        counts = np.isnan(now), np.isnan(before), now > before + SAME, now < before - SAME
        print(f"| {name} | {len(now)} | {' | '.join(str(one.sum()) for one in counts)} |")


if __name__ == "__main__":
    common.serve(globals())
