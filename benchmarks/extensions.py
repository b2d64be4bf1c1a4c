"""Seasonal and other extended fits on one core, beside SPiCT. It takes about five minutes."""

import tempfile
import time
from statistics import median

import common

# The target is for the quarterly fit.
CASES = {
    "sim-quarterly": 20,
    "sim-quarterly-ar": None,
    "sim-quarterly-sde": None,
    "sim-effort-and-survey": None,
    "sim-robust": None,
}


def first_and_warm_fits(path: str) -> tuple[float, list[float]]:
    import spm

    given, start = spm.read_input(path), time.perf_counter()
    spm.fit(given.stock, given.model).to_dict()
    first = time.perf_counter() - start
    return first, common.seconds_of(lambda: spm.fit(given.stock, given.model).estimates, 15)


def main() -> None:
    peer, firsts = common.has_spict(), []
    print(common.HEADER)
    with tempfile.TemporaryDirectory() as cache:
        for name, target in CASES.items():
            path = common.DATA / "cases" / name / "inp.json"
            first, ours = common.call(first_and_warm_fits, path, SPM_CACHE_DIR=cache)[1]
            line = common.run(["Rscript", common.HERE / "peer.R", path, "fit"])[1] if peer else ""
            ours += common.call(first_and_warm_fits, path, SPM_CACHE_DIR=cache)[1][1]
            theirs = median(map(float, line.split())) if peer else None
            common.row(f"warm fit, {name}", median(ours), theirs, target)
            firsts.append(f"{name} {first:.0f} s")
    print(f"\nThe first fit, compiling: {', '.join(firsts)}.")


if __name__ == "__main__":
    common.serve(globals())
