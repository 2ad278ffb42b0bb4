"""Whatever type a number has, the public functions give the answer of the plain one, or InputError."""

import itertools
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas
import pytest
from published import DATA
from support import run_line

from hmimpi import InputError, g_factor, g_table, identify_state, spin_structure

INTEGERS = [np.int8, np.uint8, np.uint32, np.uint64, np.array, np.float64, lambda n: np.array(float(n))]
REALS = [np.array, np.float32, np.longdouble, np.uint8, Decimal, Fraction]


class WithUnit(np.ndarray):
    """An array with a unit, as astropy has."""

    unit = "G"


class Measured:
    """A number with units that converts to a float in silence, as some libraries' do."""

    units = "GHz"

    def __float__(self):
        return 4.0


NOT_A_NUMBER = [np.array([1, 2]), np.array([[1]]), np.array(1).view(WithUnit), Measured(), np.ma.masked, np.True_]
NOT_A_NUMBER += [np.timedelta64(1, "ns"), np.array("1"), 1j, b"1", 10**5000, Decimal("sNaN"), {}]


@pytest.mark.parametrize("kind", INTEGERS)
def test_any_integer_type_gives_the_same(kind):
    state = g_factor("HD+", kind(0), kind(10))
    assert type(state.N) is int
    assert state == g_factor("HD+", 0, 10)
    for M in (0, 9):
        assert (state.g(kind(M)), state.g_unc(kind(M))) == (state.g(M), state.g_unc(M))
        assert state.larmor_hz(4, kind(M)) == state.larmor_hz(4, M)
    assert g_factor("HD+", 0, 1).g(kind(0)) == g_factor("HD+", 0, 1).g(0)
    assert g_table("HD+", kind(1), np.array([kind(10)]), kind(9)) == g_table("HD+", 1, 10, 9)
    assert g_factor("HD+", 0, 0, codata=np.array(2022)) == g_factor("HD+", 0, 0, codata=2022)


@pytest.mark.parametrize("kind", REALS)
def test_any_real_type_gives_the_same(kind):
    level, upper = spin_structure("HD+", 0, 0), spin_structure("HD+", 0, 1)
    assert level.lines(kind(4), min_strength=kind(0)) == level.lines(4.0, min_strength=0.0)
    assert level.components(upper, kind(4)) == level.components(upper, 4.0)
    assert level.field_of_cyclotron(kind(200)) == level.field_of_cyclotron(200.0)
    assert level.replace(b1=kind(200)) == level.replace(b1=200.0)
    (record,) = g_table("HD+", 0, 0, field=kind(4))
    assert record == g_table("HD+", 0, 0, field=4.0)[0]
    assert type(record["field"]) is float


def test_what_loadtxt_makes_of_one_line_is_a_line():
    line = np.loadtxt(["113122786400"])
    found = identify_state("HD+", line, field=np.array(4.02), tolerance=np.array(2000), N=0)
    assert line.ndim == 0
    assert found == identify_state("HD+", [113122786400], field=4.02, N=0)


@pytest.mark.parametrize("odd", NOT_A_NUMBER, ids=range(len(NOT_A_NUMBER)))
def test_whatever_is_no_plain_number_is_refused(odd):
    state, level = g_factor("HD+", 0, 3), spin_structure("HD+", 0, 0)
    for call in (
        lambda: g_factor(odd, 0, 0),
        lambda: g_factor("HD+", odd, 0),
        lambda: g_factor("HD+", 0, 0, codata=odd),
        lambda: g_factor("HD+", 0, 0, source=odd),
        lambda: g_table("HD+", 0, 0, field=odd),
        lambda: g_table("HD+", [odd]),
        lambda: state.g(odd),
        lambda: state.larmor_hz(odd),
        lambda: level.lines(odd),
        lambda: level.lines(4, odd),
        lambda: level.lines(4, min_strength=odd),
        lambda: level.components(spin_structure("HD+", 0, 1), 4, via=odd),
        lambda: level.replace(b1=odd),
        lambda: level.field_of_cyclotron(odd),
        lambda: identify_state("HD+", [odd], field=4, N=0),
        lambda: identify_state("HD+", [1e11], field=4, N=0, tolerance=odd),
    ):
        with pytest.raises(InputError):
            call()


def test_lines_with_a_unit_are_refused():
    with pytest.raises(InputError, match="without a unit"):
        identify_state("HD+", np.array([113.1, 112.9]).view(WithUnit), field=4.02)


@pytest.mark.parametrize("many", [range(10**9), range(10**30), itertools.count()])
def test_an_endless_list_is_refused(many):
    with pytest.raises(InputError, match="at most 1,000,000"):
        g_table("HD+", v=many)


HOSTILE = """
import decimal, sys
import numpy as np
if sys.argv[1] == "hostile":
    for context in (decimal.DefaultContext, decimal.getcontext()):
        context.prec, context.rounding, context.Emax, context.capitals = 5, decimal.ROUND_UP, 9, 0
        context.traps.update(dict.fromkeys(context.traps, True))
    np.seterr(all="raise")
    np.set_printoptions(precision=2, legacy="1.13")
import hmimpi
table, scan = sys.argv[2:]
level, upper = (hmimpi.spin_structure("HD+", n, n, codata=2022) for n in (0, 1))
print(hmimpi.fit_lines("HD+", table, v=3, N=2), hmimpi.identify_state("HD+", table=table, N=2), level.lines(1e-160))
print(hmimpi.g_table(source=scan, codata=2022), hmimpi.transition("HD+", (0, 0), (9, 1)), level.sublevels(1e-160))
print(level.components(upper, 1e-160), level.hamiltonian(1e-160).tolist(), decimal.getcontext().prec, np.geterr())
"""


def test_no_result_depends_on_the_callers_settings_and_those_are_left_alone():
    files = DATA / "drifting.csv", DATA / "release_1_1/scan.h5"
    plain, hostile = (run_line([sys.executable, "-c", HOSTILE, how, *files]).stdout for how in ("plain", "hostile"))
    assert plain.partition(" 28 {'divide")[0] == hostile.partition(" 5 {'divide': 'raise'")[0]


def test_single_precision_is_refused_where_it_would_hide_the_state_and_else_named():
    lines, search = np.array([113122786400.0], np.float32), {"field": 4.02, "v": 0, "N": 0}
    for given in (lines, list(lines), lines[0], pandas.Series(lines)):
        with pytest.raises(InputError, match="float32"):
            identify_state("HD+", given, **search)
    with pytest.warns(UserWarning, match="a line is in single precision, which rounds it by up to 4.1e.03 Hz"):
        assert identify_state("HD+", lines, tolerance=1e4, **search).candidates
    with pytest.warns(UserWarning, match="the field is in single precision"):
        spin_structure("HD+", 0, 0).lines(np.float32(4.02))


def test_text_in_place_of_a_switch_counts_as_true_and_is_named():
    with pytest.warns(UserWarning, match="improved is the text 'no', which counts as True"):
        assert spin_structure("HD+", 0, 0, improved="no").improved
