"""The result file describes itself, stays readable, and damage to it never becomes a number."""

import json
import random
import shutil
from decimal import Decimal

import h5py
import numpy as np
from published import CONVERGED, DATA, H2PLUS
from support import INPUTS, done, post, rows, run, write

from hmimpi import InputError
from hmimpi.jobs.store.layout import full_value, values_of
from hmimpi.jobs.store.reading import read_results
from hmimpi.solvers.twocentre.clamped_results import FirstOrder
from hmimpi.theory.vibration.stored_values import compared_columns


def test_the_file_describes_itself(paper_ions):
    with h5py.File(paper_ions["HD+"].file) as file:
        assert file.attrs["format_version"] == 2
        assert file["input"][()].decode() == (INPUTS / "hdplus.toml").read_text()
        assert json.loads(file.attrs["constants"])["alpha_inverse"] == "137.035999084"
        assert {"hmimpi", "petsc4py", "slepc4py", "mpi", "hdf5", "numpy"} <= json.loads(file.attrs["versions"]).keys()
        for table in (file["distances"], file["levels"]):
            assert list(json.loads(table.attrs["units"])) == list(table.dtype.names[:-3])
            assert all(json.loads(table.attrs["meanings"])[name] for name in table.dtype.names[:-3])
            assert (table["seconds"] > 0).all()
            assert (table["residual"] > 0).all()
            assert (table["residual"] < 2e-10).all()


def test_extended_digits_survive_a_scan_into_hdf5_and_csv(tmp_path):
    run("scan", write(tmp_path, '[ion]\nname = "H2+"\n[scan]\nR = 2'), "--precision", "extended", cwd=tmp_path, ranks=2)
    run("post", tmp_path / "input.h5", "--no-figures")
    stored = read_results(tmp_path / "input.h5").tables["distances"][0]
    (written,) = rows(tmp_path / "input-results/curves.csv")
    for name, tolerance in (("energy", 2e-20), ("g_par", 2e-23), ("g_perp", 4e-20)):
        assert abs(full_value(stored, name) - H2PLUS[name]) < tolerance
        assert abs(Decimal(written[name]) - H2PLUS[name]) < tolerance


def test_a_scan_of_format_version_1_opens_whole(tmp_path):
    file = shutil.copy(DATA / "release_1_0/h2plus.h5", tmp_path / "old.h5")
    assert done(file) == sum(map(len, read_results(file).tables.values())) == 33
    state = post(file)[0, 0]
    assert all(abs(state[name] - value) < 1e-13 for name, value in CONVERGED["H2+", 0, 0].items())
    assert abs(state["g_s"] - 2.00227862147) < 1e-11


def test_a_study_of_format_version_1_opens_whole(tmp_path):
    file = shutil.copy(DATA / "release_1_0/fine_study.h5", tmp_path / "study.h5")
    result = run("converge", write(tmp_path, read_results(file).header.input), "-o", tmp_path)
    assert "0 of 3 tasks to do" in result.stderr
    assert "-1.102 641 581 032 577 1" in result.stdout
    assert "convergence study" in run("post", file, status=2).stderr


def test_a_later_format_or_a_foreign_file_is_refused(small_copy, tmp_path):
    with h5py.File(small_copy, "r+") as file, h5py.File(tmp_path / "other.h5", "w") as other:
        file.attrs["format_version"], other["data"] = 3, [1, 2]
    assert "format version 3" in run("post", small_copy, status=2).stderr
    assert "another program" in run("post", tmp_path / "other.h5", status=2).stderr


def test_a_cut_off_file_is_called_damaged(small, small_copy):
    small_copy.write_bytes(small_copy.read_bytes()[:-2000])
    assert "is damaged" in run("post", small_copy, status=2).stderr
    assert "is damaged" in run("scan", small.input, "-o", small_copy, status=2).stderr


def test_damage_to_the_contents_never_changes_a_number(small, small_copy):
    sound, original, rng = read_results(small.file), small.file.read_bytes(), random.Random(0)
    with h5py.File(small.file) as file:
        extents = [(file[name].id.get_offset(), file[name].id.get_storage_size()) for name in file]
    for start, size in extents * 20:
        data = bytearray(original)
        data[start + rng.randrange(size)] ^= 1 << rng.randrange(8)
        small_copy.write_bytes(data)
        try:
            results = read_results(small_copy)
        except InputError as error:
            assert "damaged" in str(error)
            continue
        assert done(small_copy) == 15
        for name, table in results.tables.items():
            kept = table["status"] == 1
            assert table[kept].tobytes() == sound.tables[name][kept].tobytes()


def test_the_coarser_values_of_a_table_are_those_that_were_solved():
    row = values_of(FirstOrder, FirstOrder(-0.138), FirstOrder(-0.139))
    table = np.array([tuple(row.values())], [(name, float) for name in row])
    assert [compared_columns(table, coarse)["relativistic"][0] for coarse in (False, True)] == [-0.138, -0.139]
