import csv
import io
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pytest
import soundfile

from appliance.cli import _batch
from appliance.errors import StethoError
from tests.cli.invoking import stetho
from tests.recordings.stored import heart, store

SOUND = heart(seconds=8).sound


@pytest.fixture
def tree(tmp_path):
    for name in ("in/a.wav", "in/ward/a.wav", "in/ward/deep/=b, c.flac"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(tmp_path / name, SOUND, 8000)
    np.savetxt(tmp_path / "in/ward/serial.txt", 400 * SOUND[::4] + 512, "%d")
    (tmp_path / "in/notes.docx").write_text("no sound")
    (tmp_path / "in/ward/round").symlink_to(tmp_path / "in")
    return tmp_path / "in"


def table(*arguments):
    return list(csv.DictReader(io.StringIO(stetho("analyze", "--csv", *arguments).stdout)))


def test_whole_tree_is_one_table_with_a_row_for_each_file_that_fails(tree, monkeypatch):
    monkeypatch.chdir(tree)
    rows = table("--recursive", ".")
    names = [row["file"].replace(os.sep, "/") for row in rows]
    assert names == ["./a.wav", "./ward/a.wav", "./ward/serial.txt", "./ward/deep/=b, c.flac"]
    assert rows[2]["heart_rate_bpm"] == ""
    assert "--sample-rate" in rows[2]["error"]
    rows = table("--recursive", "--sample-rate", "2000", ".")
    assert len(rows) == 4
    for row in rows:
        assert float(row["heart_rate_bpm"]) == pytest.approx(72, abs=1)
        assert row["murmur"] == "absent"
        assert row["error"] == ""
        assert float(row["murmur_probability"]) < 0.5
    monkeypatch.chdir(tree / "ward/deep")
    assert table("=b, c.flac")[0]["file"] == "'=b, c.flac"


def test_whatever_is_left_out_of_a_folder_is_named(tree):
    result = stetho("analyze", "--json", tree)
    assert (result.exit_code, len(result.stdout.splitlines())) == (0, 1)
    assert f"notes.docx, ward{os.sep}. Add --recursive" in result.stderr


def test_each_folder_and_examination_of_a_tree_is_one_person(tree):
    for number, (exam, site) in enumerate([(1, "aortic"), (1, "mitral"), (3, "aortic"), (None, None)], 1):
        store(tree / "kit", number, exam=exam, site=site, ended="site complete")
    all_sites = "aortic pulmonary tricuspid mitral"
    rows = table("--exam", "--recursive", "--sample-rate", "2000", tree)
    names = [row["file"].removeprefix(str(tree)).replace(os.sep, "/") for row in rows]
    assert [(name, row["sites"], row["missing_sites"]) for name, row in zip(names, rows, strict=True)] == [
        ("", "1", all_sites),
        ("/kit/000001", "2", "pulmonary tricuspid"),
        ("/kit/000003", "1", "pulmonary tricuspid mitral"),
        ("/kit/000004", "1", all_sites),
        ("/ward", "2", all_sites),
        ("/ward/deep", "1", all_sites),
    ]


def test_labels_for_audacity_never_share_a_name(tree, tmp_path):
    result = stetho("analyze", "--json", "--labels", tmp_path / "out", tree / "a.wav", tree / "ward/a.wav")
    for name, line in zip(("a.wav", "ward/a.wav"), result.stdout.splitlines(), strict=True):
        rows = [row.split("\t") for row in (tmp_path / f"out/{name}.labels.txt").read_text().splitlines()]
        assert len(rows) > 16
        assert [{"start": float(a), "end": float(b), "kind": c} for a, b, c in rows] == json.loads(line)["sounds"]
    result = stetho("analyze", "--json", "--labels", tree / "a.wav/out", tree / "a.wav")
    assert result.exit_code == 1
    assert "Cannot write" in result.stderr
    assert "sounds" in result.stdout


def sleep_and_give_pid(job, progress):
    if job == "fatal":
        os._exit(1)
    time.sleep(job)
    return job, os.getpid()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")  # other tests leave threads behind
def test_results_keep_their_order_and_a_worker_that_dies_is_reported():
    jobs, progress_reports = [0.05, *[0] * 200], []
    done, pids = zip(*_batch.in_order(sleep_and_give_pid, jobs, 3, progress_reports.append), strict=True)
    assert list(done) == jobs
    assert len({*pids} - {os.getpid()}) == 3
    assert progress_reports[-1] == 201
    with closing(_batch.in_order(sleep_and_give_pid, [0, "fatal", 0], 2, progress_reports.append)) as results:
        assert next(results)[0] == 0
        with pytest.raises(StethoError, match="killed at fatal"):
            next(results)


def echoed(job, progress):
    return job


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_jobs_and_results_that_are_larger_than_a_pipe_do_not_stall_the_batch():
    jobs = [bytes([number]) * 2**19 for number in range(12)]
    assert list(_batch.in_order(echoed, jobs, 2, lambda done: None)) == jobs


@pytest.mark.parametrize(
    "ending",
    [
        "whole",
        "closed pipe",
        *(pytest.param(name, marks=pytest.mark.unix("signals")) for name in ("interrupt", "kill")),
    ],
)
def test_batch_on_several_cores_ends_cleanly(tree, ending):
    paths = [tree / "a.wav", tree / "missing.wav", tree / "ward/a.wav"] * (6 if ending == "whole" else 1000)
    main = "from appliance.cli import _batch, main; _batch.cores = lambda: 2; main()"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", main, "analyze", "--json", *paths], **pipes) as process:
        first = process.stdout.readline()
        if ending == "whole":
            assert first + process.stdout.read() == stetho("analyze", "--json", *paths[:3]).stdout * 6
        elif ending == "closed pipe":
            process.stdout.close()
        elif ending == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        errors = process.stderr.read().splitlines()  # this returns only when every worker has ended
    assert len(errors) < 500
    assert {line for line in errors if "missing.wav" not in line} <= {"", "Aborted!"}
