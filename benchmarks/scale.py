"""What ten times the steps, the stocks or the replicates cost. It takes some four minutes."""

import itertools
import tempfile
import time
from pathlib import Path
from statistics import median

import common

ALBACORE, STOCKS = common.DATA / "albacore.csv", common.DATA / "batch" / "stocks.csv"


def steps(times: int) -> float:
    """For each evaluation."""
    import spm

    stock, model = spm.read_stock(ALBACORE), spm.Model(step=1 / (16 * times))
    evaluations = spm.fit(stock, model).attempts()["evaluations"].sum()
    return median(common.seconds_of(lambda: spm.fit(stock, model), 20)) / evaluations


def stocks(times: int) -> float:
    """With reading and a checkpoint."""
    import assessment
    import spm

    header, *rows = STOCKS.read_text().splitlines(keepends=True)
    copies = (f"{copy}-{row}" for copy, row in itertools.product(range(5 * times), rows))
    assessment.advise_many(spm.read_stocks(STOCKS))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "stocks.csv").write_text(header + "".join(copies))
        start = time.perf_counter()
        assessment.advise_many(spm.read_stocks(path), checkpoint=f"{path}.checkpoint")
        return time.perf_counter() - start


def replicates(times: int) -> float:
    import mse
    import spm

    model = mse.ProductionModel(spm.fit(spm.read_stock(ALBACORE)))
    mse.evaluate(mse.Simulation(model, replicates=2, years=15), mse.Refit())
    start = time.perf_counter()
    mse.evaluate(mse.Simulation(model, replicates=100 * times, years=15), mse.Refit()).table()
    return time.perf_counter() - start


def measured(name: str, times: int) -> tuple[float, float]:
    return globals()[name](times), common.peak_megabytes()


def main() -> None:
    labels = {"steps": "an evaluation of albacore", "stocks": "1,000 stocks"}
    labels["replicates"] = "100 replicates of 15 refits"
    print("| Ten times the | Of | Time | Then | Ratio | Memory |\n" + "|---" * 6 + "|")
    for name, label in labels.items():
        (few, _), (many, memory) = (common.call(measured, name, k, cores=2)[1] for k in (1, 10))
        cells = f"{few:.3g} s | {many:.3g} s | {many / few:.1f} | {memory:.0f} MB"
        print(f"| {name} | {label} | {cells} |", flush=True)


if __name__ == "__main__":
    common.serve(globals())
