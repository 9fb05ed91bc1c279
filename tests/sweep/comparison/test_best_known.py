"""The warning where costs and best known values can't be of one kind."""

import pytest

import sweep
from tests.sweep.comparison.folders import folder, on_instances


@pytest.mark.parametrize(
    ("goal", "known", "warned"),
    [
        ("gap", 27591.0, False),
        ("gap", 28000.0, False),
        ("gap", 27.591, True),
        ("cost", 50000.0, True),
        ("cost", -27591.0, True),
        ("cost", 0.0, False),
        ("cost", None, False),
        ("-score", -27591.0, False),
        ("-score", 27591.0, True),
    ],
)
def test_costs_far_from_the_best_known_get_a_warning(tmp_path, goal, known, warned):
    runs = on_instances("mine", [[27600, 900000, None]], minimize=goal, best_known=known)
    warnings = [each for each in sweep.compare(folder(tmp_path / "out", runs)).warnings if "best known" in each]
    assert len(warnings) == warned and all("on i0 the best is" in each and "27600," in each for each in warnings)
