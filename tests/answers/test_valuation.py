"""The scale of a cost unit."""

from dataclasses import replace

import pytest
from markets import windy_pair

from tep_ampl import InputError
from tep_ampl.answers.valuation import currency_per_cost_unit

SCALES = {
    1: ["US$", "EUR"],
    1e3: ["thousand US$", "kEUR", "$k", "$000", "£'000s", "10^3 US$", "R$ x 1000"],
    1e6: ["million US$", "M€", "$M", "US$ m", "MUSD", "Mio. EUR", "million 2010 US$"],
    1e9: ["billion EUR", "$bn", "$B"],
}


@pytest.mark.parametrize("scale", SCALES)
def test_a_unit_gives_its_scale(scale):
    found = {u: currency_per_cost_unit(replace(windy_pair(), cost_unit=u)) for u in SCALES[scale]}
    assert found == dict.fromkeys(SCALES[scale], scale)


@pytest.mark.parametrize(
    "unit", ["", "cost units", "100 million yen", "thousand million US$", "1 000 000 US$", "$ mil"]
)
def test_no_scale_is_guessed(unit):
    with pytest.raises(InputError, match="Set the case's cost_unit"):
        currency_per_cost_unit(replace(windy_pair(), cost_unit=unit))
