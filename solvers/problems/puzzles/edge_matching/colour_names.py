"""Recognising one set of pieces under two numberings of its colours, as Eternity II has in the wild."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

from solvers.problems.puzzles.edge_matching.pieces import BORDER, Piece, turned, upright

Labels = dict[int, int]
"""Colours with one label cannot yet be told apart."""

_MAX_GUESSES = 64


def renaming(source: Sequence[Piece], target: Sequence[Piece]) -> dict[int, int] | None:
    """A colour of `target` for each colour of `source` that turns the one set into the other, if one is found."""
    start = [{colour: colour == BORDER for piece in pieces for colour in piece} for pieces in (source, target)]
    wanted = Counter(map(upright, target))
    for names in islice(_guesses(source, target, dict(start[0]), dict(start[1])), _MAX_GUESSES):
        if names and Counter(upright(renamed(piece, names)) for piece in source) == wanted:
            return names
    return None


def renamed(piece: Piece, names: dict[int, int]) -> Piece:
    return names[piece[0]], names[piece[1]], names[piece[2]], names[piece[3]]


def _guesses(
    source: Sequence[Piece], target: Sequence[Piece], ours: Labels, theirs: Labels
) -> Iterator[dict[int, int] | None]:
    """Pair the colours by their labels, and branch where several share one. None is a dead end."""
    ours, theirs = _refined(source, ours), _refined(target, theirs)
    sizes = Counter(ours.values())
    alike = [colour for colour, label in ours.items() if sizes[label] > 1]
    if sizes != Counter(theirs.values()):
        yield None
    elif not alike:
        by_label = {label: colour for colour, label in theirs.items()}
        yield {colour: by_label[label] for colour, label in ours.items()}
    else:
        label = ours[alike[0]]
        for partner in (colour for colour in theirs if theirs[colour] == label):
            yield from _guesses(source, target, ours | {alike[0]: label + 1}, theirs | {partner: label + 1})


def _refined(pieces: Sequence[Piece], labels: Labels) -> Labels:
    """Label each colour by the labels around it on all its pieces, until that tells no more colours apart."""
    while True:
        views = defaultdict(list)
        for piece in pieces:
            for turns in range(4):
                views[piece[-turns]].append(renamed(turned(piece, turns), labels))
        finer = {colour: hash(tuple(sorted(seen))) for colour, seen in views.items()}
        if len(set(finer.values())) == len(set(labels.values())):
            return finer
        labels = finer
