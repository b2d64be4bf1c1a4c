import itertools
import os
import random
import shutil
import subprocess
import threading
import time

import numpy as np
import pandas as pd
import pytest
from support import COMMAND, DATA, FAILING, NEGATIVE_BMSY, ROOT, invoke

import assessment
import hcr
import spm
from spm._batch import cluster
from spm._laplace import starts

LONG = pd.read_csv(DATA / "batch" / "stocks.csv")


def first(batch, count):
    return dict(itertools.islice(batch.items(), count))


def long_file(folder, count):
    LONG[LONG["stock"].isin(LONG["stock"].unique()[:count])].to_csv(
        folder / "stocks.csv", index=False
    )
    return folder / "stocks.csv"


@pytest.fixture(scope="module")
def table(batch):
    return assessment.advise_many(batch)


def assert_same_answers(got, want):
    want = want.loc[got.index]
    assert got["status"].equals(want["status"])
    np.testing.assert_allclose(got["objective"], want["objective"], atol=1e-6)
    for name in ("tac", "BBmsy_last", "FFmsy_last_log_sd"):
        np.testing.assert_allclose(got[name], want[name], rtol=1e-3)


def test_the_batch_agrees_with_spict(table):
    spict = pd.read_csv(DATA / "batch" / "spict.csv", index_col="stock").query("converged")
    ours = table.loc[spict.index]
    assert (ours["objective"] <= spict["objective"] + 1e-3).all()
    same = abs(ours["objective"] - spict["objective"]) < 1e-3
    assert same.sum() >= 180
    np.testing.assert_allclose(
        ours["tac"][same], spict["tac"][same].where(lambda tac: tac > 1e-3, 0), rtol=5e-3
    )
    failed = table[~table["converged"]]
    assert len(failed) <= 15
    assert failed["tac"].isna().all()
    assert failed["cause"].str.contains("singular").all()
    assert "No advice" in table.loc[NEGATIVE_BMSY, "cause"]
    assert (table["verdict"] == np.where(table["plausible"], "unchecked", "rejected")).all()


def test_fallbacks_rescue_failed_fits_and_are_named(batch, table):
    failed = {name: batch[name] for name in table.index[~table["converged"]]}
    rescued = assessment.advise_many(failed | {"s001": batch["s001"]}, fallbacks=spm.FALLBACKS)
    assert (~rescued["converged"]).sum() <= 2
    assert set(rescued["model"][:-1]) <= set(spm.FALLBACKS)
    assert rescued.loc["s001", "model"] == "base"


def test_a_fallback_keeps_the_stocks_own_priors(batch):
    own = spm.Model(priors={"K": spm.LogNormal(1000, 5)})
    fits = spm.fit_many(
        [batch[FAILING]], {FAILING: own}, fallbacks=[spm.Model(), spm.Model(fixed={"n": 2})]
    )
    assert fits.table().loc[FAILING, "model"] == "fallback2"
    assert fits[FAILING].model == own.replace(fixed={"n": 2})
    assert fits[FAILING].objective == pytest.approx(
        spm.fit(batch[FAILING], fits[FAILING].model).objective
    )


def test_a_batch_gives_the_single_fits_in_any_order(batch, table):
    names = [*list(batch)[:8], FAILING]
    random.Random(0).shuffle(names)
    fits = spm.fit_many({name: batch[name] for name in names}, workers=3)
    assert list(fits) == list(dict.fromkeys(names))
    for name, fit in fits.items():
        single = spm.fit(batch[name])
        assert fit.status == single.status
        if fit.converged:
            np.testing.assert_allclose(
                fit.table()[["estimate", "log_sd"]],
                single.table()[["estimate", "log_sd"]],
                rtol=1e-4,
            )
            assert hcr.advise(fit).catch == pytest.approx(table.loc[name, "tac"], rel=1e-5)


def test_a_bad_stock_neither_stops_nor_changes_the_others(tmp_path, table, monkeypatch):
    path = long_file(tmp_path, 3)
    path.write_text(path.read_text() + "short,2000,1,1\ntext,2000,oops,1\nragged,2000\n")
    with pytest.warns(UserWarning, match="3 of 6 stocks cannot be used"):
        stocks = spm.read_stocks(path)
    plan = starts.plan
    monkeypatch.setattr(
        starts,
        "plan",
        lambda setup, start: 1 / 0 if setup.stock.name == "s002" else plan(setup, start),
    )
    found = assessment.advise_many(stocks)
    assert list(found["status"]) == ["converged", "error", "converged"] + ["bad_input"] * 3
    assert "'oops' is not a number" in found.loc["text", "cause"]
    assert_same_answers(found.loc[["s001", "s003"]], table)
    assert [fit.converged for fit in spm.fit_many(stocks).values()] == list(found["converged"])


def test_stocks_may_differ_in_their_indices():
    both = LONG[LONG["stock"] <= "s002"].assign(
        index2=lambda rows: rows["index"].where(rows["stock"] == "s002")
    )
    assert [len(stock.indices) for stock in spm.read_stocks(both).values()] == [1, 2]


def test_a_slow_stock_holds_up_no_other(batch, monkeypatch):
    others_done, plan = threading.Event(), starts.plan

    def waiting(setup, start):
        assert setup.stock.name != "s001" or others_done.wait(60)
        return plan(setup, start)

    monkeypatch.setattr(starts, "plan", waiting)
    found = spm.fit_many(
        first(batch, 10),
        workers=2,
        progress=lambda _, done, total: done == total - 1 and others_done.set(),
    )
    assert found["s001"].converged


def test_warm_starts_reach_the_same_optimum_sooner(batch):
    names = [name for name in first(batch, 6) if name != FAILING]
    last_year = spm.read_stocks(LONG[LONG["stock"].isin(names)].groupby("stock").head(-1))
    stocks, earlier = {name: batch[name] for name in names}, spm.fit_many(last_year)
    cold = spm.fit_many(stocks)

    def work(fits):
        return sum(fit.attempts()["evaluations"].sum() for fit in fits.values())

    for start in (earlier, dict(earlier), earlier.table()):
        warm = spm.fit_many(stocks, start_from=start)
        np.testing.assert_allclose(warm.table()["objective"], cold.table()["objective"], atol=1e-6)
        assert work(warm) < work(cold)


def test_threads_take_stocks_in_chunks(batch, table):
    counts = []
    found = assessment.advise_many(
        first(batch, 5),
        workers=1,
        chunk_size=2,
        progress=lambda _, done, total: counts.append(done),
    )
    assert counts == [0, 2, 4, 5]
    assert_same_answers(found, table)


@pytest.mark.parametrize("name", ["workers", "chunk_size"])
def test_counts_have_a_limit(albacore, name):
    with pytest.raises(spm.InputError, match=r"at most [\d,]+, not 1,000,000,000"):
        spm.fit_many([albacore], **{name: 10**9})


def test_the_criteria_are_an_option(albacore):
    row = assessment.advise_many([albacore], criteria=True, restarts=2).loc["albacore"]
    assert (row["verdict"], row["criterion_4"], row["criterion_5"]) == ("rejected", "fail", "pass")


def test_a_run_resumes_from_its_checkpoint_unless_something_changed(tmp_path, batch, table):
    stocks, path, counts = first(batch, 6), tmp_path / "saved", []

    def interrupt(stage, done, total):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        assessment.advise_many(stocks, checkpoint=path, workers=1, progress=interrupt)
    path.write_bytes(path.read_bytes()[:-20])  # the last stock was cut short
    for change, what in (
        ({"rule": "fmsy"}, "settings"),
        ({"model": spm.Model(step=0.25)}, "settings"),
        ({"stocks": stocks | {"s001": batch["s009"]}}, "data"),
    ):
        with pytest.raises(spm.InputError, match=f"the {what} have changed"):
            assessment.advise_many(**{"stocks": stocks} | change, checkpoint=path)
    for finished in (3, 6):
        counts.clear()
        resumed = assessment.advise_many(
            stocks, checkpoint=path, progress=lambda _, done, total: counts.append(done)
        )
        assert counts[0] == finished
        pd.testing.assert_frame_equal(resumed, table.iloc[:6])


def test_a_checkpoint_of_format_1_resumes(tmp_path, batch, monkeypatch):
    path = tmp_path / "saved"
    path.write_bytes((ROOT / "tests" / "formats" / "checkpoint-1.txt").read_bytes())
    monkeypatch.setattr(starts, "plan", None)
    assert spm.fit_many(first(batch, 1), checkpoint=path)["s001"].objective == pytest.approx(
        23.06314, abs=1e-4
    )


def test_the_command_killed_loses_no_finished_stock(tmp_path, table):
    arguments = ["batch", long_file(tmp_path, 60), "--out", tmp_path / "out.csv", "--workers", "1"]
    saved = tmp_path / "out.csv.checkpoint"
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (
            saved.exists() and saved.read_bytes().count(b"\n") > 5
        ):
            time.sleep(0.01)
        process.kill()
    finished = saved.read_bytes().count(b"\n") - 1
    assert 5 <= finished < 60
    assert f"{finished} of 60 stocks\n" in invoke(*arguments).output
    assert_same_answers(pd.read_csv(tmp_path / "out.csv", index_col="stock"), table)
    assert not saved.exists()


def test_the_command_takes_priors_and_earlier_fits(tmp_path, batch):
    stocks, out = long_file(tmp_path, 2), tmp_path / "out.csv"
    (tmp_path / "priors.csv").write_text("stock,quantity,median,sd\ns002,r,0.4,0.2\n")
    assert invoke("batch", stocks, "--out", out).exit_code == 0
    assert (
        invoke(
            "batch",
            stocks,
            "--out",
            out,
            "--start-from",
            shutil.copy(out, tmp_path / "earlier.csv"),
            "--stock-priors",
            tmp_path / "priors.csv",
        ).exit_code
        == 0
    )
    want = [
        spm.fit(batch["s001"]),
        spm.fit(batch["s002"], spm.Model(priors={"r": spm.LogNormal(0.4, 0.2)})),
    ]
    assert list(pd.read_csv(out)["objective"]) == pytest.approx(
        [fit.objective for fit in want], abs=1e-6
    )
    assert "would overwrite an input" in invoke("batch", stocks, "--out", stocks).output


def test_the_summary_gives_the_readers_doubts_and_the_way_to_icess_year(tmp_path):
    path, out = tmp_path / "stocks.csv", tmp_path / "out.csv"
    LONG[LONG["stock"] <= "s002"].rename(columns={"index": "xyz"}).to_csv(path, index=False)
    printed = invoke("batch", path, "--out", out).output.partition("have a catch")[2]
    (doubt,) = spm.read_stocks(path)["s001"].doubts
    assert printed.count(doubt) == 1
    assert "ICES advises for" in printed
    assert pd.read_csv(out)["doubts"].tolist() == [doubt] * 2
    settled = invoke("batch", path, "--out", out, "--index", "xyz", "--interval", 2030, 2031)
    assert settled.exit_code == 0
    assert doubt not in settled.output
    assert "ICES advises" not in settled.output


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as local,
        Client(local, set_as_default=False) as connected,
    ):
        yield connected


def test_dask_gives_the_same_table_when_a_worker_is_killed(client, batch, table):
    workers = list(client.run(os.getpid).values())

    def kill_one(stage, done, total):
        if done and len(workers) == 2:
            os.kill(workers.pop(), 9)

    found = assessment.advise_many(first(batch, 40), client=client, chunk_size=3, progress=kill_one)
    assert len(workers) == 1
    pd.testing.assert_frame_equal(found, table.iloc[:40])


def test_workers_with_another_checkout_are_refused(client, batch, monkeypatch):
    monkeypatch.setattr(cluster.source, "checkout", lambda: "another")
    with pytest.raises(spm.SpmError, match=r"the client \S+ code another.*the scheduler and every"):
        assessment.advise_many(first(batch, 1), client=client)


def test_the_command_runs_on_a_scheduler(client, tmp_path, table):
    assert (
        invoke(
            "batch",
            long_file(tmp_path, 5),
            "--out",
            tmp_path / "out.csv",
            "--scheduler",
            client.scheduler.address,
        ).exit_code
        == 0
    )
    assert_same_answers(pd.read_csv(tmp_path / "out.csv", index_col="stock"), table)
