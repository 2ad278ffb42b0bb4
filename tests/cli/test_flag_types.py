"""Units after a flag."""

from argparse import ArgumentTypeError

import pytest

from hmimpi.cli.flag_types import field, frequency


@pytest.mark.parametrize(
    ("text", "tesla"),
    [
        ("0.04mG", 4e-9),
        ("0.04mg", 4e-9),
        ("40 KG", 4),
        ("4t", 4),
        ("4µT", 4e-6),
        ("4UT", 4e-6),
        ("4", 4),
    ],
)
def test_the_case_of_a_field_counts_only_for_milli_and_mega(text, tesla, capsys):
    assert field("50")(text).value == tesla
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("text", "hertz"), [("2mHz", 2e-3), ("2MHz", 2e6), ("2MHZ", 2e6), ("2ghz", 2e9), ("2KHZ", 2e3)]
)
def test_the_case_of_a_frequency_counts_only_for_milli_and_mega(text, hertz, capsys):
    assert frequency("0")(text) == hertz
    assert capsys.readouterr().err == ""


def test_a_spelling_that_can_only_be_careless_is_read_with_a_warning(capsys):
    assert frequency("0")("20mhz") == 2e7
    assert "read as 20 MHz" in capsys.readouterr().err
    assert field("50")("0.04MG").value == 4
    assert "read as 4 T" in capsys.readouterr().err
    assert field("50")("4020MT").value == 4.02
    assert "read as 4020 mT" in capsys.readouterr().err


@pytest.mark.parametrize("text", ["1e6MT", "4xT", "T", "1e999999999T", "nanT", "infG"])
def test_other_fields_are_refused(text):
    with pytest.raises(ArgumentTypeError):
        field("50")(text)
