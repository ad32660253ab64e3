import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from optim import InputError, OptimError, load_case, load_sweep, solve, sweep
from optim.deadline import check_time
from optim.modelling import refinement
from optim.problem import Linear, Problem, Real
from optim.studies import sweeping
from optim.studies.points import parse_values
from optim.workers import Workers, run_tasks, using
from support import FIXTURES, solved

LONG = ["sweep", "single_mode", "--vary", "states.0.loss=1:50:200"]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def by_site(path):
    return load_case("site_intensity", {"hazard": {"kind": "file", "path": path, "site": 0}})


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    sweep("single_mode", {"states.0.loss": "1:50:200"}, out=folder, workers=1)
    return (folder / "results.csv").read_text()


def saved(folder):
    with suppress(OptimError, TypeError):
        return len(load_sweep(folder))
    return 0


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2.5,3e2", [1, 2.5, 300.0]),
        ("0.1:0.3:3", [0.1, 0.2, 0.3]),
        ("100:400:4", [100, 200, 300, 400]),
        ("rebuild,abandon", ["rebuild", "abandon"]),
        ("[0,20],[1,25]", [[0, 20], [1, 25]]),
        ('"a, b","c"', ["a, b", "c"]),
    ],
)
def test_values_are_lists_or_ranges(text, values):
    assert repr(parse_values("key", text)) == repr(values)


def test_a_grid_comes_in_input_order_and_bad_points_keep_their_rows(tmp_path):
    vary = {"excitation.entropy_rate": [0.63, 0.100268, -1], "structure.frequency_hz": [2.94, 2.07]}
    table = sweep("frame", vary, out=tmp_path, workers=1)
    assert list(table.columns[:5]) == [*vary, "status", "reason", "objective"]
    assert table.status.tolist() == ["infeasible"] * 2 + ["optimal"] * 2 + ["failed"] * 2
    assert "0.1004" in table.reason[0] and "entropy_rate = -1" in table.reason[4]
    assert table["metrics.displacement_std"][2:4].tolist() == pytest.approx([0.0120, 0.0277], abs=6e-5)
    assert pd.read_csv(tmp_path / "results.csv").objective.tolist() == pytest.approx(
        table.objective.tolist(), nan_ok=True
    )


def test_all_sites_are_swept_from_one_reading_of_the_file(monkeypatch):
    case, reads, read = load_case("site_intensity"), [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: reads.append(path) or read(path))
    points = [{"hazard": {"kind": "file", "path": str(FIXTURES / "openquake_old.csv")}}]
    assert len(sweep(case, {"hazard.site": [0, 1]}, points=points, workers=1)) == 2 and len(reads) == 1
    table = sweep(by_site(FIXTURES / "openquake_old.csv"), {"hazard.site": "all"}, workers=1)
    assert (table.longitude[:2].tolist(), table.status.tolist()) == ([10, 11], ["optimal", "optimal", "failed"])
    assert "no hazard" in table.reason[2]
    assert sweep(by_site(FIXTURES / "nshmp.csv"), {"hazard.site": "all"}, workers=1)["hazard.site"].tolist() == [
        "San José",
        "New Town",
    ]


def test_the_rows_of_a_table_are_points(command, tmp_path):
    (tmp_path / "points.csv").write_text("My study\nPolicy;states.0.loss\nabandon;10\n;10,0\n")
    assert (
        command("sweep", "single_mode", "--points", tmp_path / "points.csv", "--out", tmp_path, "--workers", 1).code
        == 0
    )
    assert load_sweep(tmp_path).objective.tolist() == pytest.approx([3.8350991, 4.1604968])


@pytest.mark.parametrize(
    ("vary", "solver", "complaint"),
    [
        ({"polcy": ["abandon"]}, "auto", "did you mean 'policy'"),
        ({"fixed_cost": [1, 2]}, "dual", "Solvers that can: scipy"),
        ({"fixed_cost": "1:2:2000", "discount_rate": "0.1:0.2:2000"}, "auto", "4,000,000 points; the limit"),
        ({"fixed_cost": "1:2"}, "auto", "START:STOP:COUNT"),
        ({"hazard.site": "all"}, "auto", "needs a hazard from a file"),
    ],
)
def test_a_sweep_that_cannot_work_is_refused_and_leaves_the_folder_usable(vary, solver, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        sweep("single_mode", vary, solver=solver, out=tmp_path, workers=1)
    assert len(sweep("single_mode", {"fixed_cost": [1]}, out=tmp_path)) == 1


def test_finished_points_are_not_solved_again(tmp_path, monkeypatch):
    calls = []

    def interrupted(model, solver, time_limit):
        calls.append(model.fixed_cost)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return solve(model, solver)

    monkeypatch.setattr(sweeping, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sweep("single_mode", {"fixed_cost": [1, 2, 3, 4]}, out=tmp_path, workers=1)
    assert len(sweep("single_mode", {"fixed_cost": [1, 2, 3, 4]}, out=tmp_path, workers=1)) == 4
    assert calls == [1, 2, 3, 3, 4]


@posix_only
@pytest.mark.parametrize(("ending", "workers"), [("SIGKILL", 1), ("SIGINT", 2), ("full disk", 1)])
def test_after_a_kill_an_interrupt_or_a_full_disk_the_same_command_gives_the_same_table(
    ending, workers, uninterrupted, command, tmp_path
):
    def prepare():
        import resource

        signal.signal(signal.SIGINT, signal.default_int_handler)
        if ending == "full disk":
            resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    words = [*LONG, "--out", str(tmp_path), "--workers"]
    with subprocess.Popen(
        [sys.executable, "-m", "optim", *words, str(workers)], stderr=subprocess.PIPE, text=True, preexec_fn=prepare
    ) as run:
        if ending != "full disk":
            wait_for(lambda: saved(tmp_path) > 3)
            run.send_signal(getattr(signal, ending))
        said = run.communicate(timeout=90)[1]
    assert run.returncode and "Traceback" not in said
    assert ending == "SIGKILL" or "carries on" in said
    assert 0 < saved(tmp_path) < 200 and not (tmp_path / "results.csv").exists()
    assert command(*words, 1).code == 0
    assert (tmp_path / "results.csv").read_text() == uninterrupted


def test_a_changed_case_data_file_or_list_of_values_is_never_mixed_with_old_rows(tmp_path):
    data, out, vary = Path(shutil.copy(FIXTURES / "nshmp.csv", tmp_path)), tmp_path / "out", {"cost.loss": [1, 2]}
    first = sweep(by_site(data), vary, out=out, workers=1)
    attempts = [
        (by_site(data).replace({"duration_s": 16}), vary),
        (by_site(data), {"cost.loss": [1, 3]}),
        (by_site(data), {"cost.loss": [1]}),
    ]
    data.write_text(data.read_text("utf-8").replace("0.04", "0.05"), "utf-8")
    for model, values in [*attempts, (by_site(data), vary)]:
        with pytest.raises(InputError, match="never mixed"):
            sweep(model, values, out=out, workers=1)
    assert_frame_equal(load_sweep(out), first)


def test_the_error_of_a_users_function_stays_in_its_row(tmp_path):
    def with_margin(margin):
        def strength(quake_factor, live_factor):
            raise RuntimeError(f"no design for {margin}")

        return load_case("load_combination", {"format.z": strength})

    with pytest.raises(InputError, match="RuntimeError: no design for 1"):
        sweep(with_margin(1), {"seed": [1]}, out=tmp_path)


def test_a_folder_of_format_1_opens_and_resumes_and_a_later_format_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "sweep.sqlite")) as connection:
        connection.executescript((FIXTURES / "sweep_format_1.sql").read_text("utf-8"))
    stored = load_sweep(tmp_path)
    assert stored.objective.tolist() == pytest.approx([4.1604968])
    vary = {"policy": ["rebuild", "abandon"]}
    with pytest.raises(InputError, match="never mixed"):
        sweep(load_case("single_mode", {"fixed_cost": 2}), vary, out=tmp_path, workers=1)
    for _ in range(2):  # the first brings the store to format 2, and the second resumes from that
        table = sweep("single_mode", vary, out=tmp_path, workers=1)
        assert table.objective.tolist() == [stored.objective[0], pytest.approx(3.8350991)]
    with closing(sqlite3.connect(tmp_path / "sweep.sqlite")) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (2,)
        connection.execute("PRAGMA user_version = 3")
    with pytest.raises(InputError, match="format 3"):
        load_sweep(tmp_path)


def test_a_point_that_ran_out_of_time_is_tried_again(tmp_path, monkeypatch):
    model = type(load_case("single_mode"))
    problem = model.problem
    monkeypatch.setattr(model, "problem", lambda self: check_time() or problem(self))
    vary = {"fixed_cost": [1, 2]}
    late = sweep("single_mode", vary, out=tmp_path, workers=1, time_limit=1e-6)
    assert late.status.tolist() == ["failed"] * 2 and "time limit" in late.reason[0]
    assert sweep("single_mode", vary, out=tmp_path, workers=1).status.tolist() == ["optimal"] * 2


@posix_only
def test_a_stopped_sweep_loads_whole_where_sqlite_can_write_nothing_beside_it(tmp_path):
    sweep("single_mode", {"fixed_cost": [1, 2]}, out=tmp_path / "live", workers=1)
    with closing(sqlite3.connect(tmp_path / "live/sweep.sqlite", isolation_level=None)) as connection:
        connection.execute("DELETE FROM points WHERE position = 1")  # this is only in the log so far
        shutil.copytree(tmp_path / "live", tmp_path / "kept", ignore=shutil.ignore_patterns("*-shm"))
    (tmp_path / "kept/sweep.sqlite-shm").symlink_to(tmp_path / "nowhere/file")  # this stops even the superuser
    assert load_sweep(tmp_path / "kept")["fixed_cost"].tolist() == [1]


def test_a_sweep_of_a_problem_says_what_it_takes():
    with pytest.raises(InputError, match=r"takes a Model.*no keys to vary"):
        sweep(Problem([Real("x", lower=0)], Linear("x")), {"x": [1, 2]})


def test_the_tasks_of_a_point_obey_the_sweeps_solver(monkeypatch):
    seen = []

    def with_tasks(model, solver, time_limit):
        with ThreadPoolExecutor(1) as threads, using(Workers(executor=threads)):
            seen.extend(run_tasks(lambda _: refinement._request.get().solver, [0], in_order=True))
        return solve(model, solver)

    monkeypatch.setattr(sweeping, "solve", with_tasks)
    sweep("single_mode", {"fixed_cost": [1]}, solver="scipy")
    assert seen == ["scipy"]


def test_results_do_not_depend_on_the_executor():
    model, vary = by_site(FIXTURES / "nshmp.csv"), {"hazard.site": "all", "cost.loss": [1, 5, 20]}
    alone = sweep(model, vary, workers=1)
    with ThreadPoolExecutor(3) as threads:
        assert_frame_equal(sweep(model, vary, executor=threads), alone, check_exact=True)
    assert_frame_equal(sweep(model, vary, workers=2), alone, check_exact=True)


@pytest.fixture
def cluster(tmp_path):
    """A Dask scheduler and two workers on loopback, each a process of its own in an empty folder."""
    distributed = pytest.importorskip("distributed")
    (home := tmp_path / "elsewhere").mkdir()
    processes = []

    def start(*words):
        common = [
            "--host",
            "127.0.0.1",
            "--scheduler-file",
            "scheduler.json",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        processes.append(
            subprocess.Popen([sys.executable, "-m", "dask", *words, *common], cwd=home, stderr=subprocess.DEVNULL)
        )

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        with distributed.Client(scheduler_file=home / "scheduler.json", timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield client.scheduler.address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_cluster_gives_the_same_results_with_a_worker_killed_mid_run(
    cluster, uninterrupted, command, tmp_path, monkeypatch
):
    address, workers = cluster

    def kill_one():
        wait_for(lambda: saved(tmp_path / "out") > 10)
        workers[0].kill()
        return saved(tmp_path / "out")

    with ThreadPoolExecutor(1) as watcher:
        done_by_then = watcher.submit(kill_one)
        assert command(*LONG, "--out", tmp_path / "out", "--scheduler", address).code == 0
        assert done_by_then.result() < 200
    assert (tmp_path / "out/results.csv").read_text() == uninterrupted

    # The remaining worker runs Monte Carlo on a record whose relative path it cannot see.
    monkeypatch.chdir(tmp_path)
    shutil.copy(FIXTURES / "peer.AT2", tmp_path)
    assert command("new", "tokyo_simulated").code == 0
    events = ",".join(f'{name}={{records="peer.AT2",scale=30}}' for name in ("M6", "M7", "M8"))
    words = [
        "--set",
        "simulation.samples=3",
        "--set",
        f'simulation.ground_motion={{kind="records",events={{{events}}}}}',
        "--json",
    ]
    remote, local = (
        command("solve", "tokyo_simulated.toml", *words, *where).json()
        for where in (["--scheduler", address], ["--workers", 1])
    )
    assert remote["metrics"] == local["metrics"] and local["metrics"]["damage_cost"]["bare"]["M8"] > 0


@pytest.mark.parametrize(
    ("case", "key", "value"),
    [
        ("auditorium", "load.full", 200),
        ("schools", "budget", 2),
        ("tokyo", "service_life_years", 3),
        ("mercalli", "cost.protection", 0.01),
    ],
)
def test_a_row_holds_what_the_solve_gives(case, key, value):
    row, result = sweep(case, {key: [value]}).iloc[0], solved(case, {key: value})
    assert row.objective == result.objective
    assert all(row[f"design.{name}"] == each for name, each in result.design.items() if not isinstance(each, dict))
