"""The stocks, random numbers and rules of Fischer et al., from ../shared/mse."""

import functools

import numpy as np
import pandas as pd
from support import SHARED

import mse


@functools.cache
def table(name):
    return pd.read_csv(SHARED / "mse" / f"{name}.csv")


def life(stock):
    row = table("stocks").set_index("stock").loc[stock]
    given = {"t0": row.t0_input, "l50": row.l50_input, "a50": row.a50_input}
    return mse.LifeHistory(
        linf=row.linf,
        k=row.k,
        weight_a=row.lw_a,
        weight_b=row.lw_b,
        fbar_ages=(row.fbar_min, row.fbar_max),
        **{name: value for name, value in given.items() if pd.notna(value)},
    )


@functools.cache
def their_draws():
    with np.load(SHARED / "mse" / "draws.npz") as draws:
        return {
            "recruitment": np.pad(draws["z_recruitment"].T, ((0, 1), (0, 0))),
            "index1": np.pad(draws["z_index"].T, ((50, 0), (0, 0))),
            "length": np.pad(draws["z_length"].T, ((50, 0), (0, 0))),
            "history": np.stack([draws["u_mid"], draws["u_end"]]),
            "status if good": 1 - draws["pa_seen_good_if_good"].T,
            "status if bad": 1 - draws["pa_seen_good_if_bad"].T,
        }


def with_their_draws(model):
    simulation = mse.Simulation(model, replicates=500, years=50)
    vars(simulation)["_draws"] = simulation._draws._replace(given=their_draws())
    return simulation


def their_lc(stock, history, rule):
    column = f"Lc_{rule}_{'random' if history == 'random' else 'oneway'}"
    return table("stocks").set_index("stock").loc[stock, column]


@functools.lru_cache(maxsize=6)
def simulation(stock, history, for_chr):
    survey = {"survey_time": "spawning", "catchability": "total"} if for_chr else {}
    lc = their_lc(stock, history, "rfb")
    return with_their_draws(mse.AgeModel(life(stock), history=history, lc=lc, **survey))


def procedure(row):
    if row.multiplier == 0:
        return mse.TrueFmsy(0)
    if row.rule == "2over3":
        return mse.Empirical("2over3", basis="catch", buffer_when="status", buffer_before_cap=True)
    own = {"basis": "catch"}
    if row.rule == "chr":
        # Its own Lc is in Lref alone: the mean length is that of rfb. They differ only for syc.
        lref = 0.75 * their_lc(row.stock, row.fhist, "chr") + 0.25 * life(row.stock).linf
        own = {"on_failure": "zero", "lref": lref}
    cap = row.cap_mode.replace("none", "off")
    return mse.Empirical(row.rule, multiplier=row.multiplier, cap=cap, **own)


def gaps(rows):
    """The largest absolute difference over the four statistics, for each published run."""
    found = {}
    for row in rows.sort_values(["stock", "fhist"]).itertuples():
        result = mse.evaluate(simulation(row.stock, row.fhist, row.rule == "chr"), procedure(row))
        ours = next(iter(result.values()))._scores(1, 50)
        names = ("risk1", "ssb_over_bmsy", "catch_over_msy", "catch_variability")
        theirs = np.array([row.risk_Blim, row.SSB_rel, row.Catch_rel, row.ICV])
        found[row.Index] = abs(theirs - [ours[name] for name in names]).max()
    return rows.assign(gap=pd.Series(found))
