import pytest

from mrf_core.outputs.text.numbers import interval, listed, number, percent, round_number


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.24012, "0.240"),
        (-0.5899, "−0.590"),
        (99.96, "100"),
        (144494091, "144,494,091"),
        (0.0000123, "0.0000123"),
        (1.5e-9, "1.50e−09"),
        (float("nan"), "–"),
    ],
)
def test_number(value, text):
    assert number(value) == text


def test_round_numbers_lose_only_the_zeros_after_the_point():
    assert [round_number(v) for v in (1000, 0.25, -2.0, 1e-10)] == ["1,000", "0.25", "−2", "1e−10"]


def test_a_narrow_interval_gets_the_digits_that_show_it():
    assert interval(10.712, 10.709, 10.716) == "10.71 (10.71 to 10.72)"


def test_percent_never_claims_a_certainty_that_is_not_there():
    assert [percent(p) for p in (0, 0.004, 0.5, 0.996, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]


def test_lists():
    assert listed(["a"]) == "a"
    assert listed(["a", "b", "c"]) == "a, b and c"
    assert listed(list("abcdefg"), most=3) == "a, b and 5 more"
