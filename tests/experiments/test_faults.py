"""After each fault the costs are those of an undisturbed run, and no finished solve is lost or repeated."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest

import owmr
from owmr.cli import main
from owmr.experiments import Study, cluster, workers
from owmr.experiments.store import RunStore
from owmr.runtime.shipped import shipped
from tests.experiments import scripted
from tests.experiments.scripted import COUNT, drive, jobs, until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture(scope="module")
def costs():
    return pytest.approx([owmr.solve(job.recipe.instance()).cost for job in jobs("")])


@pytest.fixture(params=["this machine", "cluster"])
def scheduler(request):
    return request.getfixturevalue("dask") if request.param == "cluster" else None


def solved(folder):
    return sorted(map(int, (folder / "solved").read_text().split())) if (folder / "solved").exists() else []


def records(folder):
    return RunStore(folder / "out" / "runs" / "lot-sizing").load()


def started(folder, seed):
    """Waits for the job to begin, and gives its process and that one's parent."""
    return [int(pid) for pid in until(lambda: list(folder.glob(f"pid-{seed}-*")))[0].name.split("-")[2:]]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def driver(folder, scheduler, mode="resume"):
    return subprocess.Popen([sys.executable, "-m", scripted.__name__, folder, scheduler or "", mode], cwd=shipped())


def test_the_driver_is_killed_and_started_again(tmp_path, scheduler, costs):
    (hold := tmp_path / "order-3").write_text("wait")
    with driver(tmp_path, scheduler) as process:
        solver = psutil.Process(started(tmp_path, 3)[0])
        until(lambda: len(records(tmp_path)) >= (2 if scheduler else 3))
        process.kill()
    if scheduler:
        # The cluster goes on without its driver, and keeps the results.
        hold.unlink()
        until(lambda: len(solved(tmp_path)) == COUNT)
    else:
        until(lambda: has_ended(solver))
        hold.unlink()
    assert drive(tmp_path, scheduler).cost.tolist() == costs
    assert solved(tmp_path) == list(range(COUNT))


@pytest.mark.parametrize("mode", ["resume", "force"])
def test_a_driver_killed_just_after_saving_leaves_nothing_on_the_cluster(tmp_path, dask, client, costs, mode):
    (tmp_path / "die-on-saving").touch()
    assert driver(tmp_path, dask, mode).wait() == -signal.SIGKILL
    assert len(records(tmp_path)) == 1
    assert drive(tmp_path, dask, mode=mode).cost.tolist() == costs
    assert not client.list_datasets()


def test_a_dask_worker_is_killed(tmp_path, dask, costs):
    (hold := tmp_path / "order-0").write_text("wait")
    with ThreadPoolExecutor() as threads:
        runs = threads.submit(drive, tmp_path, dask)
        worker = started(tmp_path, 0)[1]
        until(lambda: len(records(tmp_path)) == len(solved(tmp_path)) > 0)
        os.kill(worker, signal.SIGKILL)
        until(lambda: len(list(tmp_path.glob("pid-0-*"))) == 2)
        hold.unlink()
        assert runs.result().cost.tolist() == costs
    assert solved(tmp_path) == list(range(COUNT))


def test_a_local_worker_is_killed(tmp_path, costs):
    (hold := tmp_path / "order-2").write_text("wait")
    with ThreadPoolExecutor() as threads:
        runs = threads.submit(drive, tmp_path)
        os.kill(started(tmp_path, 2)[0], signal.SIGKILL)
        with pytest.raises(RuntimeError, match=r"1 of the solves failed.*was killed"):
            runs.result()
    hold.unlink()
    assert drive(tmp_path).cost.tolist() == costs
    assert solved(tmp_path) == list(range(COUNT))


@pytest.mark.parametrize("packed", [False, True])
def test_a_record_is_half_written(tmp_path, costs, packed):
    drive(tmp_path)
    store = RunStore(tmp_path / "out" / "runs" / "lot-sizing")
    whole, *others = store.packed.read_text().splitlines(keepends=True)
    seed, key = json.loads(whole)["instance"]["seed"], json.loads(whole)["key"]
    store.packed.write_text("".join([whole[:100] + "\n"] * packed + others))
    store.folder.mkdir()
    for name in [".draft-1"] + [key] * (not packed):
        (store.folder / f"{name}.json").write_text(whole[:100])
    assert drive(tmp_path).cost.tolist() == costs
    assert solved(tmp_path) == sorted([*range(COUNT), seed])


def test_two_runs_share_a_folder(tmp_path, costs):
    (hold := tmp_path / "order-1").write_text("wait")
    with driver(tmp_path, None) as first, ThreadPoolExecutor() as threads:
        started(tmp_path, 1)
        second = threads.submit(drive, tmp_path)
        time.sleep(3)
        hold.unlink()
        assert (second.result().cost.tolist(), first.wait()) == (costs, 0)
    assert solved(tmp_path) == list(range(COUNT))


def test_a_crash_and_a_lack_of_memory_fail_one_job_each(tmp_path, scheduler, costs):
    (tmp_path / "order-1").write_text("crash")
    (tmp_path / "order-4").write_text("memory")
    study = Study("lot-sizing", "", "smoke", tmp_path / "out", 1, scheduler=scheduler)
    runs = study.run(jobs(tmp_path))
    assert runs.index[runs.status == "failed"].tolist() == [1, 4]
    ours = pd.DataFrame({"instance": [1], "cost": [runs.cost.mean()]}).set_index("instance")
    study.name = "order-up-to"
    assert "FAILED: 2 runs" in study.table("solyali-4.5", "", ours, runs).markdown()
    with pytest.raises(RuntimeError, match="2 of the solves failed"):
        study.finish()
    for order in tmp_path.glob("order-*"):
        order.unlink()
    assert drive(tmp_path, scheduler).cost.tolist() == costs
    assert solved(tmp_path) == list(range(COUNT))


def test_a_job_that_overruns_is_stopped(tmp_path, monkeypatch):
    (tmp_path / "order-0").write_text("wait")
    monkeypatch.setattr(workers, "GRACE_SECONDS", -5.0)
    assert "overran its limit of 5 s" in workers.Workers().run_one(jobs(tmp_path)[0])["result"]["message"]


def test_force_solves_anew_and_any_number_of_workers_gives_the_same(tmp_path, scheduler):
    first, second = drive(tmp_path), drive(tmp_path, scheduler, workers=2, mode="force")
    assert first[["instance", "cost"]].equals(second[["instance", "cost"]])
    assert solved(tmp_path) == sorted(2 * list(range(COUNT)))


def test_reproduce_survives_being_killed_and_runs_on_a_cluster(tmp_path, dask):
    command = ["reproduce", "solyali-3.2", "--profile", "smoke", "--workers", "1", "--output"]
    with subprocess.Popen([sys.executable, "-m", "owmr", *command, tmp_path / "out"]) as process:
        until(lambda: records(tmp_path))
        process.kill()
    kept = records(tmp_path)
    assert main([*command, str(tmp_path / "out")]) == 0
    assert records(tmp_path).items() >= kept.items()
    assert main([*command, str(tmp_path / "other"), "--scheduler", dask]) == 0
    here, there = (
        pd.read_csv(tmp_path / each / "tables" / "solyali-3.2.csv").filter(like="Gap") for each in ("out", "other")
    )
    assert here.equals(there)
    assert here.size
    assert dask not in (tmp_path / "other" / "notebooks" / "solyali-3.2.ipynb").read_text()


def test_a_failed_job_sets_the_exit_status(tmp_path, capfd):
    arguments = ["reproduce", "solyali-4.5", "--profile", "smoke", "--workers", "1", "--output", str(tmp_path / "out")]
    assert main(arguments) == 0
    store = RunStore(tmp_path / "out" / "runs" / "order-up-to")
    key, record = store.load().popitem()
    store.save(record | {"result": {"status": "failed", "message": "it crashed"}})
    assert main([*arguments, "--tables-only"]) == 1
    assert "it crashed" in capfd.readouterr().err
    assert "FAILED: 1 runs" in (tmp_path / "out" / "tables" / "solyali-4.5.md").read_text()
    assert main(arguments) == 0
    assert store.load()[key]["result"]["status"] == record["result"]["status"]


def test_a_wrong_address_is_bad_input(monkeypatch, capfd):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    assert main(["reproduce", "--scheduler", "nowhere://"]) == 2
    assert "no Dask scheduler answers there" in capfd.readouterr().err


def test_a_failed_forced_solve_keeps_the_good_record(tmp_path):
    drive(tmp_path)
    good = records(tmp_path)
    (tmp_path / "order-1").write_text("crash")
    with pytest.raises(RuntimeError, match="its stored record is kept"):
        drive(tmp_path, mode="force")
    assert [each == good[key] for key, each in records(tmp_path).items()].count(True) == 1
    assert {each["result"]["status"] for each in records(tmp_path).values()} == {"optimal"}
