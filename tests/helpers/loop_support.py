"""One small stock and one size of simulation, so that the tests share compiled code."""

import functools

import mse

LIFE = mse.LifeHistory(linf=40, k=0.4, l50=24, name="Test stock")
MODEL = mse.AgeModel(LIFE, data_years=20)
YEARS = 10


def simulation(model=MODEL, replicates=20, seed=1, **changes):
    return mse.Simulation(model.replace(**changes), replicates=replicates, years=YEARS, seed=seed)


@functools.cache
def usual(replicates=20):
    return simulation(replicates=replicates)


def run(simulation, procedure, **options):
    return mse.evaluate(simulation, {"it": procedure}, **options)["it"]


def share_of_index(data, share=0.1):
    return share * data.index[-1]
