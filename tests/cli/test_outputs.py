"""Where results go. Nothing that a user made is destroyed, and a dry run finds what the job would."""

import shutil

import pytest
from support import CURVES, ROOT, SMALL, done, read_states, run, run_line, write

from hmimpi.cli.folder import publish

STUDY = "[study]\nR = 2\n[fem]\ncells = [2, 3]\norder = 6"


def names(folder):
    return {path.name for path in folder.glob("[!.]*")}


def test_a_new_report_removes_only_what_an_earlier_one_wrote(tmp_path):
    write(tmp_path, "mine", "terms.pdf")
    publish(tmp_path, {"curves.csv": b"1", "states.csv": b"1", "table.tex": b"1"})
    assert publish(tmp_path, {"curves.csv": b"1"}) == [], "the same results"
    write(tmp_path, "edited", "table.tex")
    assert publish(tmp_path, {"curves.csv": b"2"}) == ["removed from an earlier report: states.csv"]
    assert names(tmp_path) == {"curves.csv", "table.tex", "terms.pdf"}


def test_post_keeps_a_file_that_the_user_wrote_or_edited(small, tmp_path):
    for number, text in enumerate(("written", "edited"), start=1):
        write(tmp_path, text, "table.tex")
        assert f"is kept as table.kept-{number}.tex" in run("post", small.file, "-o", tmp_path, "--no-figures").stderr
        assert (tmp_path / f"table.kept-{number}.tex").read_text() == text
    assert "kept" not in run("post", small.file, "-o", tmp_path, "--no-figures").stderr


def test_a_users_file_is_kept_on_a_volume_that_lists_it_in_another_letter_case(tmp_path, monkeypatch):
    write(tmp_path, "mine", "table.tex")
    monkeypatch.setattr(type(tmp_path), "iterdir", lambda folder: iter([folder / "Table.tex"]))
    publish(tmp_path, {"table.tex": b"ours"})
    assert (tmp_path / "table.kept-1.tex").read_text() == "mine"


def test_a_study_and_a_scan_share_a_folder(small, tmp_path):
    folder = tmp_path / "out"
    run("post", small.file, "-o", folder, "--no-figures")
    report = names(folder)
    run("converge", write(tmp_path, STUDY), "-o", folder)
    both = names(folder)
    run("scan", write(tmp_path, CURVES, "curves.toml"), cwd=tmp_path)
    log = run("post", tmp_path / "curves.h5", "-o", folder, "--no-figures").stderr
    assert report < both
    assert names(folder) == both - report | {"curves.csv"}
    assert "removed from an earlier report" in log
    assert f"replaces the report of {small.file}" in log


def test_names_that_differ_after_a_point_get_their_own_files(tmp_path):
    for name in ("run_m0.5", "run_m0.7"):
        run("scan", write(tmp_path, CURVES, name), cwd=tmp_path)
        (tmp_path / f"{name}.h5").replace(tmp_path / name)
        run("post", tmp_path / name, "--no-figures")
    assert names(tmp_path) == {"run_m0.5", "run_m0.7", "run_m0.5-results", "run_m0.7-results"}


def test_an_output_that_ends_in_a_slash_is_a_folder(tmp_path):
    run_line([ROOT / "run/gfactor", write(tmp_path, CURVES, "a0.5.toml"), "-o", "out/"], cwd=tmp_path)
    assert names(tmp_path / "out") == {"a0.5.h5", "a0.5-results"}


def test_post_under_mpirun_does_not_race_with_itself(small, tmp_path):
    write(tmp_path, "mine", "table.tex")
    result = run("post", small.file, "-o", tmp_path, "--no-figures", ranks=4)
    assert result.stdout.count("bound-electron g factor") == 1
    assert read_states(tmp_path) == small.states
    assert [path.read_text() for path in tmp_path.glob("*.kept-*")] == ["mine"]
    assert {path.name for path in tmp_path.glob(".*")} == {".hmimpi-files"}


def test_a_users_file_where_the_lock_goes_is_left_alone(small, tmp_path):
    notes = write(tmp_path, "my notes", "scan.h5.lock")
    assert "is in the way" in run("scan", small.input, cwd=tmp_path, status=2).stderr
    assert notes.read_text() == "my notes"


@pytest.mark.parametrize(("command", "text"), [("scan", SMALL), ("converge", STUDY)])
def test_a_dry_run_refuses_a_folder_that_cannot_be_written(tmp_path, command, text):
    source = write(tmp_path, text)
    for output in ("/proc/none/out", source / "out"):
        assert "cannot write in" in run(command, source, "-o", output, "--dry-run", status=2).stderr


def test_a_dry_run_reads_the_file_and_counts_what_is_left(small, small_copy, tmp_path):
    assert "tasks: 0 (none left)" in run("scan", small.input, "-o", small_copy, "--dry-run").stdout
    before, finer = small_copy.read_bytes(), write(tmp_path, SMALL.replace("degree = 11", "degree = 12"))
    assert "other settings" in run("scan", finer, "-o", small_copy, "--dry-run", status=2).stderr
    printed = run("scan", finer, "-o", small_copy, "--dry-run", "--extend").stdout
    assert "tasks: 4 (4 in levels)" in printed
    assert "distance R" not in printed
    assert "tasks: 16" in run("scan", finer, "-o", small_copy, "--dry-run", "--overwrite").stdout
    assert small_copy.read_bytes() == before
    assert done(small_copy) == 16
    assert names(tmp_path) == {"copy.h5", "input.toml"}
    shutil.copy(finer, small_copy)
    assert "not an hmimpi result file" in run("scan", finer, "-o", small_copy, "--dry-run", status=2).stderr
