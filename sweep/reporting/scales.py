"""Axes on which the data can be read: one outlier must not flatten the rest."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

LOG_FROM_RATIO = 20
FENCE = 4
"""A value is an outlier if it lies this many times the width of the bulk beyond it."""


def fit(axis: Axis, samples: Sequence[Any], *, integer: bool = False) -> tuple[float, float]:
    """Scale the axis for these samples, and return the range of what it shows. Clip the values to that."""
    samples = [finite for sample in samples if len(finite := np.extract(np.isfinite(sample), sample))]
    if not samples:
        return -np.inf, np.inf
    values = np.concatenate(samples)
    low, high = _bulk(samples)
    logarithmic = values.min() > 0 and high > LOG_FROM_RATIO * low
    if logarithmic:
        low, high = np.exp(_bulk([np.log(sample) for sample in samples]))
    else:
        axis.set_major_locator(MaxNLocator(6, integer=integer, steps=[1, 2, 5, 10], min_n_ticks=1))
    name = axis.axis_name  # type: ignore[attr-defined]
    if logarithmic:
        axis.axes.set(**{f"{name}scale": "log"})
    if low < high:
        margin = (high / low) ** 0.05 if logarithmic else 0.05 * (high - low)
        axis.axes.set(**{f"{name}lim": (low / margin, high * margin) if logarithmic else (low - margin, high + margin)})
    plain_ticks(axis)
    return low - 1e-9 * abs(low), high + 1e-9 * abs(high)


def _bulk(samples: Sequence[np.ndarray]) -> tuple[float, float]:
    """The range without outliers. The middle half of each sample is always within it."""
    values = np.concatenate(samples)
    low = min(np.quantile(sample, 0.25, method="higher") for sample in samples)
    high = max(np.quantile(sample, 0.75, method="lower") for sample in samples)
    low, high = min(low, high), max(low, high)
    inside = values[(values >= low - FENCE * (high - low)) & (values <= high + FENCE * (high - low))]
    outliers = len(values) - len(inside)
    kept = inside if low < high and outliers <= max(1, len(values) // 10) else values
    return float(kept.min()), float(kept.max())


def fit_from_zero(axis: Axis, values: np.ndarray) -> None:
    """For figures that crowd at 0 and may have a long tail: linear near 0, and logarithmic beyond."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if len(sizes) and sizes.max() > LOG_FROM_RATIO * (usual := np.quantile(sizes, 0.25)):
        setter = getattr(axis.axes, f"set_{axis.axis_name}scale")  # type: ignore[attr-defined]
        setter("symlog", linthresh=10 ** np.ceil(np.log10(max(usual, sizes.max() / 1e6)) - 0.5), linscale=0.7)
    else:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    plain_ticks(axis)


def plain_ticks(axis: Axis) -> None:
    """Write 0.5, 20k and 3M, also on a log scale. Call it once the data are drawn."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
    axis.set_minor_formatter(NullFormatter())
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log" and high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 10 * low else (1, 1.5, 2, 3, 4, 5, 7)))


def _tick(value: float) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(value) < 1e12:
            return f"{value / size:.8g}{letter}"
    return f"{value + 0.0:.8g}".replace("-", "\N{MINUS SIGN}")
