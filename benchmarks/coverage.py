"""The self-test's bias and coverage of the last status, on 500 stocks for each row."""

import common

import diagnostics
import spm

SOURCES = {
    "albacore": common.DATA / "albacore.csv",
    "simulated": common.DATA / "simulated.csv",
    "quarterly": common.DATA / "cases" / "sim-quarterly" / "inp.json",
}


def main() -> None:
    print("| Stock | `redraw` | Converged | B/Bmsy coverage | bias | F/Fmsy coverage | bias |")
    print("|---" * 7 + "|")
    for name, path in SOURCES.items():
        fit = spm.fit(spm.read_stock(path))
        for redraw in ("all", "biomass"):
            found = diagnostics.self_test(fit, 500, redraw=redraw, progress=False)
            rows = found.table().loc[["BBmsy_last", "FFmsy_last"]].itertuples()
            figures = " | ".join(f"{row.coverage:.1%} | {row.bias:+.1%}" for row in rows)
            print(f"| {name} | {redraw} | {found.statuses['converged']} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
