"""Every chart of a report as files for a paper."""

import re
import unicodedata
from collections import Counter
from pathlib import Path

from solvers import InputError
from sweep.reporting.export import latex_text
from sweep.reporting.page import Page
from sweep.store.folder import replacing

INDEX = "figures.tex"


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--figures {folder}: cannot make the folder: {error.strerror}") from None


def export(page: Page, folder: Path) -> None:
    """Write each chart as PDF and SVG, and LaTeX with the method and all of them."""
    taken: Counter[str] = Counter()
    blocks = [r"% Needs \usepackage{graphicx}, and this folder in \graphicspath.", *map(latex_text, page.method)]
    for number, (scope, chart) in enumerate(page.charts, 1):
        name = f"{_slug(scope)}-{_slug(chart.title)}".strip("-")
        taken[name] += 1
        name += f"--{taken[name]}" * (taken[name] > 1)
        for form, content in chart.for_paper().items():
            with replacing(folder / f"{name}.{form}", sync=False) as file:
                file.write(content)
        caption = latex_text(f"{chart.title}: {scope}. {chart.note}")
        lines = [r"\begin{figure}[htbp]\centering", rf"\includegraphics{{{name}.pdf}}", rf"\caption{{{caption}}}"]
        # LaTeX holds only so many figures that wait for their place.
        blocks.append(
            "\n".join([*lines, rf"\label{{fig:{name}}}", r"\end{figure}", *[r"\clearpage"] * (number % 18 == 0)])
        )
    with replacing(folder / INDEX, sync=False) as file:
        file.write(("\n\n".join(blocks) + "\n").encode())


def _slug(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", plain.lower())[:60].strip("-")
