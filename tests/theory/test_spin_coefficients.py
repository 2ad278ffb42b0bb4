"""The spin coefficients against published values, measurements and exact limits."""

import math
from decimal import Decimal

import published
import pytest
from published import DATA, C
from recorded import recorded
from support import SMALL, SPIN_NAMES, read_states, rows, run

from hmimpi import LevelUnavailable, g_factor, spin_structure

M_P, G_E, G_P, HARTREE, ALPHA = 1836.15267343, 2.00231930436256, 5.5856946893, 6.579683920502e15, 1 / float(C)
# Each published quantity in MHz from our columns, and its relative tolerance, or None for its last digit.
CONVENTIONS = {
    "bF Breit-Pauli": (lambda s, N: s["b1_bp"] / 1e6, None),
    "ce Breit-Pauli": (lambda s, N: s["ce_bp"] / 1e6, None),
    "cI Breit-Pauli": (lambda s, N: s["c1_bp"] / 1e6, None),
    "d1 Breit-Pauli": (lambda s, N: 3 * (2 * N - 1) * (2 * N + 3) * s["d1_bp"] / 1e6, None),
    "d2 Breit-Pauli": (lambda s, N: 3 * (2 * N - 1) * (2 * N + 3) * s["d12_bp"] / 1e6, None),
    "-g_rot sqrt(N(N+1))/m_p": (lambda s, N: -s["g_rot"] * math.sqrt(N * (N + 1)) / M_P, None),
    "bF": (lambda s, N: s["b1"] / 1e6, 2e-6),
    "ce": (lambda s, N: s["ce"] / 1e6, 6e-6),
    "d1/15": (lambda s, N: s["d1"] / 1e6, 25e-6),
}


def last_digit(text):
    return 10.0 ** Decimal(text).as_tuple().exponent


@pytest.mark.parametrize("quantity", CONVENTIONS)
def test_the_published_values_of_h2plus(paper_ions, quantity):
    table = rows(DATA / "h2plus_spin.csv")
    assert {row["quantity"] for row in table} == CONVENTIONS.keys()
    ours, relative = CONVENTIONS[quantity]
    for row in (row for row in table if row["quantity"] == quantity):
        N, value = int(row["N"]), float(row["value"])
        tolerance = relative * value if relative else 1.5 * last_digit(row["value"])
        assert abs(ours(paper_ions["H2+"].spins[N, int(row["v"])], N) - value) <= tolerance, row


def test_the_published_contact_density(paper_ions):
    coupling = 4 * math.pi / 3 * ALPHA**2 * G_E * G_P / (2 * M_P) * HARTREE
    for N, density in published.CONTACT_DENSITY.items():
        assert paper_ions["H2+"].spins[N, 0]["b1_bp"] / coupling == pytest.approx(density, rel=1e-7)


def test_the_measured_contact_terms_of_hdplus(paper_ions):
    ours = paper_ions["HD+"].spins[0, 0]
    for name, (measured, _) in published.MEASURED_HYPERFINE.items():
        assert abs(ours[name] - measured) < ours[f"{name}_unc"] < 0.6e-6 * measured


def test_the_measured_spin_rotation_of_h2plus():
    for N, (measured, uncertainty) in published.MEASURED_SPIN_ROTATION.items():
        assert abs(spin_structure("H2+", 0, N).ce - measured) < 2 * uncertainty


@pytest.mark.parametrize(("ion", "N", "v"), published.SPIN)
def test_the_values_of_a_separate_program(paper_ions, ion, N, v):
    for name, text in published.SPIN[ion, N, v].items():
        ours = paper_ions[ion].spins[N, v][name] / (1 if name.startswith(("g_", "sigma", "chi")) else 1e3)
        tolerance = 1e-7 * abs(ours) if name[0] == "b" else max(3e-7 * abs(ours), last_digit(text))
        assert abs(ours - float(text)) <= tolerance, name


def test_n_0_has_no_rotational_or_tensor_terms_and_numerical_errors_are_small(paper_ions):
    for ion in paper_ions.values():
        for (N, _), spin in ion.spins.items():
            assert N or {name for name in SPIN_NAMES if spin[name]} == {"b1", "b2", "sigma1_s", "sigma2_s", "chi_s"}
            assert all(
                spin[f"{name}_num"] <= 1e-6 * abs(spin[name]) for name in ("b1", "b2", "ce", "d1", "d2", "g_rot")
            )


def test_own_masses_need_spins_and_moments(small, tmp_path):
    """With the deuteron first, and its constants by hand, they give HD+. Without the splittings they cover it."""
    masses = 'name = "mine"\nmasses = [3670.48296788, 1836.15267343]\n'
    nuclear = "spins = [1, 0.5]\nmoments = [0.8574382338, 2.79284734465]\nquadrupoles = [0.285699, 0]\n"
    measured = "splittings = [327384352.522, 1420405751.768]"
    named = read_states(small.file.with_name("scan-results"), "spin.csv")[1, 0]
    for name, more in (("full", nuclear + measured), ("plain", nuclear)):
        recorded(tmp_path, SMALL.replace('name = "HD+"', masses + more), name=name)
    full, plain = (read_states(tmp_path / f"{name}-results", "spin.csv")[1, 0] for name in ("full", "plain"))
    assert full == pytest.approx(named, rel=1e-3)
    assert all(full[n] == pytest.approx(named[n], rel=1e-9) for n in SPIN_NAMES)
    for b in ("b1", "b2"):  # the numerical error is the same in both
        least, most = ((each[f"{b}_unc"] ** 2 - each[f"{b}_num"] ** 2) ** 0.5 for each in (named, plain))
        assert least < abs(plain[b] - named[b]) < most

    for name, words in (("full", "the atoms' measured splittings enter"), ("plain", "no measured splitting enters")):
        source = ["--from", tmp_path / f"{name}-results/states.json", "-v", 0, "-N", 0, "--field", 4]
        for printed in (run("lines", *source), run("identify", *source, "--line", "112GHz")):
            assert (words if name == "plain" else "spin terms (docs/spin.md)") in printed.stdout
        assert words in " ".join((tmp_path / f"{name}-results/UNREVIEWED.txt").read_text().split())

    recorded(tmp_path, SMALL.replace('name = "HD+"', masses), name="none")
    assert "no spin structure" in run("post", tmp_path / "none.h5", "--no-figures").stdout
    with pytest.raises(LevelUnavailable, match="ion.spins and ion.moments"):
        spin_structure("mine", 0, 0, source=tmp_path / "none-results/states.json")
    assert g_factor("mine", 0, 0, source=tmp_path / "none.h5").g_s == pytest.approx(
        small.states[0, 0]["g_s"], abs=1e-14
    )


@pytest.mark.parametrize("spin", [1.5, 2.5])
def test_a_quadrupole_moment_is_that_of_the_stretched_state_whatever_the_spin(small, tmp_path, spin):
    """So with the deuteron's moment, the state m = I has the deuteron's quadrupole energy."""
    own = f"masses = [1836.15267343, 3670.48296788]\nspins = [0.5, {spin}]\nmoments = [2.8, 0.9]\n"
    recorded(tmp_path, SMALL.replace('name = "HD+"', f"{own}quadrupoles = [0, 0.285699]"))

    def stretched_energy(source, spin):
        level = spin_structure(None, 0, 1, source=source)
        state = level.basis().index({"m_s": 0.5, "M_N": 0, "m_1": 0.5, "m_2": spin})
        return (level.hamiltonian(0) - level.replace(q2=0).hamiltonian(0))[state, state]

    assert stretched_energy(tmp_path / "scan.h5", spin) == pytest.approx(stretched_energy(small.file, 1), rel=1e-6)
    assert abs(stretched_energy(small.file, 1)) > 1e3


def test_an_input_overrides_the_measured_constants(small, tmp_path):
    recorded(tmp_path, SMALL + "[constants]\nQ_d = 0.571398\nnu_H = 1420407172.173751768")
    changed, named = (spin_structure("HD+", 0, 1, source=file) for file in (tmp_path / "scan.h5", small.file))
    assert [changed.q2 / named.q2, changed.b1 / named.b1, changed.b2 / named.b2] == pytest.approx(
        [2, 1.000001, 1], rel=1e-9
    )
    assert "Q_d = 0.571398" in changed.constants


@pytest.mark.parametrize(("ion", "last"), [("H2+", 17), ("HD+", 20)])
def test_the_uncertainty_grows_near_dissociation(ion, last):
    low, high = (spin_structure(ion, v, 0) for v in (0, last))
    assert high.b1_unc / high.b1 > 20 * low.b1_unc / low.b1
    assert high.lines(4.02)[0].frequency_unc_hz > 5 * low.lines(4.02)[0].frequency_unc_hz
