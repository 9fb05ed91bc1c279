"""Checking parameters, counts and budgets, and reading text files."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from solvers import InputError
from solvers.settings import declared
from solvers.values.parameters import fill
from solvers.values.text import MAX_FILE_BYTES, parse_count, read_text

GENETIC = declared("edge-matching", "genetic")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"tournament_sise": 3}, "did you mean 'tournament_size'"),
        ({"selection": "rulette"}, "selection: unknown choice 'rulette': did you mean 'roulette'"),
        ({"population": 2.5}, "population: expected a whole number"),
        ({"population": True}, "population: expected a whole number"),
        ({"population": 1}, "population: must be from 2 to"),
        ({"crossover_share": "nan"}, "crossover_share: expected a number"),
        ({"population": 5, "elites": 6}, r"elites \(6\) may not exceed population \(5\)"),
        ({"move": "typed", "mutation_max": 2}, "mutation_max: applies only when move is region"),
    ],
)
def test_a_wrong_parameter_is_named(given, words):
    with pytest.raises(InputError, match=words):
        fill(GENETIC, given)


def test_text_is_converted_and_spelling_forgiven():
    params = fill(GENETIC, {"Population": "2e3", "crossover-share": "0.25", "selection": "Roulette"})
    assert (params["population"], params["crossover_share"], params["selection"]) == (2000, 0.25, "roulette")
    assert "tournament_size" not in params


def test_a_parameter_implies_the_choice_that_it_needs_and_defaults_give_way():
    params = fill(GENETIC, {"mutation_min": 9, "crossover_max": 1})
    assert (params["move"], params["mutation_max"], params["crossover_min"]) == ("region", 9, 1)
    assert fill(GENETIC, params) == params


@given(st.dictionaries(st.sampled_from(list(GENETIC)), st.text(max_size=6) | st.integers() | st.floats(), max_size=3))
def test_any_values_are_taken_or_refused_cleanly(values):
    try:
        params = fill(GENETIC, values)
    except InputError as error:
        assert any(name in str(error) for name in values)
    else:
        assert all(type(value) is GENETIC[name].type for name, value in params.items())


@pytest.mark.parametrize("text", ["2e6", "2_000_000", " 2000000 ", "2.0E+6", 2e6])
def test_counts_in_any_spelling(text):
    assert parse_count(text) == 2_000_000


@pytest.mark.parametrize("text", ["", "1.5", "2,000", "1e999999999", "inf", "sNaN", None])
def test_what_is_no_count(text):
    with pytest.raises(InputError):
        parse_count(text)


@pytest.mark.parametrize("limits", [{"evaluations": 0}, {"seconds": 0}, {"seconds": float("inf")}, {"seed": 0.5}])
def test_a_wrong_limit_is_named(limits):
    with pytest.raises(InputError, match=next(iter(limits))):
        solvers.solve("queens", 8, **limits)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_text_files_in_any_unicode_form(tmp_path, encoding, newline):
    (tmp_path / "file").write_bytes(f"# Muñoz{newline}1 2{newline}".encode(encoding))
    assert read_text(tmp_path / "file") == "# Muñoz\n1 2\n"


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"a\n\xf1\n", "line 2: not UTF-8"), (b"abcdefgh\0", "not a text file"), (b" " * (MAX_FILE_BYTES + 1), "limit")],
    ids=["code page", "binary", "large"],
)
def test_other_files_are_refused(tmp_path, content, words):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_text(tmp_path / "file")
