"""The look that all charts share, and their way into the page as inline SVG."""

import functools
import io
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec

import matplotlib
from markupsafe import Markup
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from sweep.comparison.wording import printable

INK, MUTED, RULE = "#1c2430", "#5f6b7a", "#e3e7ec"
# Okabe and Ito's colours, which colour-blind readers can tell apart, and four more.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c6d31", "#44505e", "#9aa11c")
FULL, HALF = 10.0, 4.9
"""Widths in inches, in the proportion in which the page shows them."""
LONGEST_LABEL = 28

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "sweep",
    "text.parse_math": False,  # A name may hold dollar signs.
    "font.size": 9.5,
    "text.color": INK,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": "#b8c0ca",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "grid.linewidth": 0.7,
    "xtick.color": "#b8c0ca",
    "ytick.color": "#b8c0ca",
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}

P = ParamSpec("P")


def chart(draw: Callable[P, Figure]) -> Callable[P, Markup]:
    """Draw in the report's style, whatever the user's matplotlibrc says, and return the `<svg>`."""

    @functools.wraps(draw)
    def as_svg(*args: P.args, **kwargs: P.kwargs) -> Markup:
        text = io.StringIO()
        with matplotlib.rc_context(), warnings.catch_warnings():
            matplotlib.rcdefaults()
            matplotlib.rcParams.update(_STYLE)
            warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser draws the text, with its own fonts.
            metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            draw(*args, **kwargs).savefig(text, format="svg", metadata=metadata, transparent=True)
        return Markup(_for_page(text.getvalue()))

    return as_svg


def _for_page(svg: str) -> str:
    """Leave out the prologue, a style sheet that would apply to the whole page, and what the page's own one says."""
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    return re.sub(r"<[^>]*>", lambda tag: _shorter(tag[0]), svg)


def _shorter(tag: str) -> str:
    tag = re.sub(r'font-family: [^;"]*;? ?', "", tag)
    return re.sub(r"\s+", " ", tag if "scale(" in tag else re.sub(r"(\.\d\d)\d+", r"\1", tag))


def label(text: str) -> str:
    """A name that fits beside an axis. The end is kept, since it may name the folder."""
    text, half = printable(text), LONGEST_LABEL // 2
    return text if len(text) <= LONGEST_LABEL else f"{text[:half]}\N{HORIZONTAL ELLIPSIS}{text[1 - half :]}"


def name_rows(axis: Axis, names: Sequence[str]) -> None:
    """Make it an axis of names, the first at the top."""
    axis.set_ticks(range(len(names)), list(map(label, names)), color=INK)
    axis.set_tick_params(length=0)
    axis.grid(False)
    axis.axes.set_ylim(len(names) - 0.4, -0.6)
    axis.axes.spines["left"].set_visible(False)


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
    return f"{value:.8g}"
