"""The look that all charts share, in the page as inline SVG and in a paper's column."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sweep.wording import printable

INK, MUTED, RULE = "#1c2430", "#5f6b7a", "#e3e7ec"
# Okabe and Ito's colours, which colour-blind readers can tell apart, and four more.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c6d31", "#44505e", "#9aa11c")
MOST_LINES = len(PALETTE)
_MARKERS = "os^DvP<X>p"
_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (2.5, 1)))
COLUMN = 3.3
"""Inches: a column of a two-column page."""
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

_PAPER: dict[Any, Any] = {
    "svg.fonttype": "path",
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "font.size": 7.5,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), "black"),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), "#555555"),
    "grid.linewidth": 0.5,
}
_PAPER_HEIGHT = 0.75


@dataclass(frozen=True)
class Sheet:
    """Where a chart is drawn. Sizes are given for the page."""

    paper: bool

    def figure(self, width: float, height: float) -> Figure:
        return Figure((COLUMN, _PAPER_HEIGHT * height) if self.paper else (width, height))

    def plot(self, width: float, height: float) -> tuple[Figure, Axes]:
        figure = self.figure(width, height)
        return figure, figure.subplots()


@dataclass(frozen=True)
class Chart:
    title: str
    note: str
    draw: Callable[[Sheet], Figure]
    wide: bool = False

    def svg(self) -> Markup:
        text = io.StringIO()
        with _styled({}):
            metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            self.draw(Sheet(paper=False)).savefig(text, format="svg", metadata=metadata, transparent=True)
        return Markup(_for_page(text.getvalue()))

    def for_paper(self) -> dict[str, bytes]:
        """As `pdf` and `svg`, without dates, so that the same results give the same files."""
        files = {}
        with _styled(_PAPER):
            figure = self.draw(Sheet(paper=True))
            for form, date in (("pdf", "CreationDate"), ("svg", "Date")):
                figure.savefig(content := io.BytesIO(), format=form, metadata={date: None})
                files[form] = content.getvalue()
        return files


@contextmanager
def _styled(changes: dict[Any, Any]) -> Iterator[None]:
    """Whatever the user's matplotlibrc says."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE | changes)
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A browser draws the text with its own fonts.
        yield


@dataclass(frozen=True)
class Look:
    """A series has its own marker and dashes as well as its colour, so that it can be told apart in grey."""

    label: str
    colour: str
    is_baseline: bool = False

    def untuned(self) -> "Look":
        return replace(self, label=f"{label(self.label)}, untuned", is_baseline=True)

    def marks(self) -> dict[str, Any]:
        face = "white" if self.is_baseline else self.colour
        marker = _MARKERS[PALETTE.index(self.colour)]
        return {"color": self.colour, "marker": marker, "markersize": 4, "markerfacecolor": face, "linestyle": ""}

    def line(self, points: int) -> dict[str, Any]:
        place = PALETTE.index(self.colour)
        every = max(points // 6, 1)
        return self.marks() | {
            "linestyle": ":" if self.is_baseline else _DASHES[place % len(_DASHES)],
            "linewidth": 1.1 if self.is_baseline else 1.5,
            "markevery": (every * (2 * place + self.is_baseline + 1) // 5 % every, every),
        }


def add_legend(axes: Axes, looks: Sequence[Look], *, lines: bool = True) -> None:
    """Below the axes, where it hides no data."""
    texts = [look.label if look.is_baseline else label(look.label) for look in looks]
    handles = [Line2D([], [], **(look.line(1) | {"markevery": None} if lines else look.marks())) for look in looks]
    columns = min(len(looks), max(1, 62 // (max(map(len, texts)) + 8)))
    axes.figure.legend(handles, texts, loc="outside lower center", ncols=columns, handlelength=2.8, columnspacing=1.2)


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
