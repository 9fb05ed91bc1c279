"""Depth-first search under a break schedule.

A path's total is the sum of the prices of its placements, and more for every break. Each level has a limit on that
total. The limit is lowered whenever the level takes a branch, and raised whenever the search reaches the level. So a
level that is reached often admits more, one that branches often admits less, and all levels get about equally many
nodes: those with the cheapest paths. As cheaper paths turn up, the limits fall by themselves.
"""

import math
from typing import Any, NamedTuple

from solvers.kernel.compiling import entry, inline
from solvers.kernel.primitives import at, signed
from solvers.kernel.progress import Progress, Stop, offer
from solvers.kernel.rng import Rng, below
from solvers.problems.puzzles.edge_matching.backtracking.prices import meeting_price, with_opening_price
from solvers.problems.puzzles.edge_matching.backtracking.tree import ANY_BREAKS, NO_CLUE, Tree

Level = Any

_UNLIMITED = 1e30
_FIRST_LEEWAY = 2.0
_PACE_EVERY = 16
# The estimate of what a breaking piece costs settles where these balance: at a low quantile of the cheapest one's.
_ESTIMATE_UP, _ESTIMATE_DOWN = 0.002, 0.008


class Rules(NamedTuple):
    """How one pass searches."""

    break_price: float
    growth: float
    """How many branches a node should admit on average."""
    adaptation: float
    """Scales the steps of the limits. With 0 there are none, and only `most_breaks` counts."""
    leeway: float
    """Scales how far a limit may lie above a path that comes to it."""
    opening: int
    """So many levels take one branch at random, and the pass starts afresh whenever it comes back to them."""
    greedy: bool
    """Take the cheapest branch at every level, make its total the limit, and end with that board."""


class Node(NamedTuple):
    """The total and the breaks of its path, the limit and the breaks left, and the colours that it should meet."""

    spent: float
    limit: float
    breaks: int
    spare: int
    north: int
    west: int


@inline
def _gather(tree: Tree, first: int, last: int, count: int) -> int:
    """Add the free candidates of a stretch to `found`, without a branch that the processor would mispredict."""
    for candidate in range(first, last):
        tree.found[at(count)] = candidate
        count += tree.free[at(tree.lists.pieces[at(candidate)])]
    return count


@inline
def _gather_breaking(tree: Tree, level: Level, node: Node) -> int:
    """The candidates that meet the north or the west or, if none is free, all that fit the rim."""
    lists = tree.lists
    colours, group = lists.colours, level.group * lists.colours
    line = (group + node.north) * colours
    count = _gather(tree, lists.by_north[at(line)], lists.by_north[at(line + node.west)], 0)
    count = _gather(tree, lists.by_north[at(line + node.west + 1)], lists.by_north[at(line + colours)], count)
    count = _gather(tree, lists.by_west[at(group + node.west)], lists.by_west[at(group + node.west + 1)], count)
    if count == 0:
        count = _gather(tree, lists.by_north[at(group * colours)], lists.by_north[at((group + colours) * colours)], 0)
    return count


@inline
def _admit(tree: Tree, level: Level, rules: Rules, node: Node, count: int, end: int) -> tuple[int, bool, float]:
    """Price the candidates found, and add those within the schedule to the branches that stop at `end`.

    Returns the new end, whether any was over the limit, and the lowest price of a breaking candidate's sides.
    """
    short, cheapest_break = False, _UNLIMITED
    for i in range(count):
        index = tree.found[at(i)]
        piece = tree.lists.candidates[at(index)]
        price = meeting_price(tree.prices, tree.tallies, 0, piece)
        price = with_opening_price(price, tree.prices, tree.tallies, 0, piece)
        breaks = int(piece.north != node.north) + int(piece.west != node.west)
        cheapest_break = min(cheapest_break, price + _UNLIMITED * (breaks == 0))
        if level.beside_clue:
            breaks *= level.clue == NO_CLUE
            breaks += (0 < level.east_clue != piece.east) + (0 < level.south_clue != piece.south)
        spent = node.spent + price + rules.break_price * breaks
        branch = tree.branches[at(end)]
        branch.spent, branch.candidate, branch.breaks = spent, index, node.breaks + breaks
        end += (spent <= node.limit) & (breaks <= node.spare)
        short |= (spent > node.limit) & (breaks <= node.spare)
    return end, short, cheapest_break


@inline
def _sort(tree: Tree, first: int, end: int) -> None:
    """Cheapest first."""
    branches = tree.branches
    for i in range(first + 1, end):
        while i > first and branches[at(i)].spent < branches[at(i - 1)].spent:
            a, b = branches[at(i)], branches[at(i - 1)]
            a.spent, b.spent = b.spent, a.spent
            a.candidate, b.candidate = b.candidate, a.candidate
            a.breaks, b.breaks = b.breaks, a.breaks
            i -= 1


@inline
def _branch_out(tree: Tree, level: Level, rules: Rules, node: Node, first: int, breaks_last: bool) -> tuple[int, bool]:
    """List a node's branches from `first` on; if `breaks_last`, breaks only where nothing fits.

    Returns their end, and whether a higher limit would have given more.
    """
    lists = tree.lists
    if level.clue != NO_CLUE:
        tree.found[0], count = level.clue, 1
    else:
        key = (level.group * lists.colours + node.north) * lists.colours + node.west
        count = _gather(tree, lists.by_north[at(key)], lists.by_north[at(key + 1)], 0)
    short = False
    may_break = node.spare > 0 and level.clue == NO_CLUE and not (breaks_last and count > 0)
    if may_break and node.spent + rules.break_price + level.break_estimate > node.limit:
        may_break, short = False, True
    if may_break:
        count = _gather_breaking(tree, level, node)
    end, lacking, cheapest_break = _admit(tree, level, rules, node, count, first)
    if may_break and cheapest_break < _UNLIMITED:
        level.break_estimate += _ESTIMATE_UP if cheapest_break > level.break_estimate else -_ESTIMATE_DOWN
        if level.visits == 0:
            level.break_estimate = cheapest_break - 1
    return end, short | lacking


@inline
def _pace(level: Level, rules: Rules, starts: int) -> None:
    """Steps shrink with experience. Only restarts count: else a level with very many visits could no longer adapt."""
    experience = min(level.visits, starts) + 1
    level.step = rules.adaptation / experience
    level.leeway = rules.leeway * (_FIRST_LEEWAY + math.log(experience))


@inline
def _expand(tree: Tree, rng: Rng, rules: Rules, depth: int, most_breaks: int) -> None:
    """Enter a level: end the two demands on its cell, list its branches, and adapt its limit."""
    level, tallies = tree.levels[at(depth)], tree.tallies
    parent, first = (tree.levels[at(depth - 1)].taken, tree.levels[at(depth - 1)].end) if depth else (0, 1)
    path = tree.branches[at(parent)]
    north, west = signed(tree.south[at(level.cell - tree.stride)]), signed(tree.east[at(level.cell - 1)])
    closing = tree.prices[at(tallies[at(north)])].close
    tallies[at(north)] -= 1
    closing += tree.prices[at(tallies[at(west)])].close
    tallies[at(west)] -= 1

    opening = depth < rules.opening
    unlimited = opening or rules.greedy or rules.adaptation == 0
    spare = min(most_breaks, level.most_breaks) - path.breaks
    node = Node(path.spent + closing, _UNLIMITED if unlimited else level.limit, path.breaks, spare, north, west)
    end, short = _branch_out(tree, level, rules, node, first, opening)
    _sort(tree, first, end)
    level.next, level.end = first, min(end, first + tree.lists.fan)

    if level.visits % _PACE_EVERY == 0:  # The greedy pass leaves a step of 0, so at first the limits can only fall.
        _pace(level, rules, tree.levels[0].visits)
    level.visits += 1
    if opening and end > first:
        level.next += below(rng, level.end - first)
        level.end = level.next + 1
    if unlimited:
        level.limit = tree.branches[at(first)].spent if rules.greedy and not opening else _UNLIMITED
    elif short or end > first:
        level.limit += level.step * rules.growth
        if end > first:  # A far cheaper path would have nearly all its branches admitted, so the limit drops at once.
            level.limit = min(level.limit, tree.branches[at(first)].spent + level.leeway)


@inline
def _has_branch(tree: Tree, level: Level) -> bool:
    """Whether a branch waits that is still within the limit."""
    return level.next < level.end and tree.branches[at(level.next)].spent <= level.limit


@inline
def _move_piece(tree: Tree, level: Level, sign: int) -> None:
    """Put the level's piece on the board (1) or take it off (-1)."""
    piece, tallies = tree.lists.candidates[at(tree.branches[at(level.taken)].candidate)], tree.tallies
    tallies[at(piece.north)] -= sign * tree.demands
    tallies[at(piece.west)] -= sign * tree.demands
    tallies[at(piece.east)] -= sign * (tree.demands - 1)
    tallies[at(piece.south)] -= sign * (tree.demands - 1)
    tree.free[at(piece.piece)], tree.free[at(piece.twin)] = sign < 0, sign > 0
    if sign > 0:
        tree.south[at(level.cell)], tree.east[at(level.cell)] = piece.south, piece.east


@inline
def _leave(tree: Tree, level: Level) -> None:
    tree.tallies[at(tree.south[at(level.cell - tree.stride)])] += 1
    tree.tallies[at(tree.east[at(level.cell - 1)])] += 1


@inline
def _offer_board(tree: Tree, progress: Progress) -> None:
    for level in tree.levels:
        tree.genome[at(level.cell)] = tree.lists.candidates[at(tree.branches[at(level.taken)].candidate)].placement
    offer(progress, tree.genome, signed(tree.branches[at(tree.levels[-1].taken)].breaks))


@entry
def descend(tree: Tree, rng: Rng, progress: Progress, until: int, rules: Rules) -> None:
    """Go on with a pass. Between calls, the path has its pieces above `now.depth`, and that level is not entered."""
    levels, counters, now = tree.levels, progress.counters, tree.now
    depth, evaluations = now.depth, counters.evaluations
    while evaluations < until:
        evaluations += 1
        _expand(tree, rng, rules, depth, ANY_BREAKS if rules.greedy else counters.best_cost - 1)
        level = levels[at(depth)]
        if depth == len(levels) - 1 and level.next < level.end:
            level.taken, level.end = level.next, level.next
            counters.evaluations = evaluations
            _offer_board(tree, progress)
            if rules.greedy or counters.stop != Stop.NOT_YET.value:
                _leave(tree, level)
                now.over = True
                break
        while not _has_branch(tree, level) and depth > 0:
            _leave(tree, level)
            depth -= 1
            level = levels[at(depth)]
            _move_piece(tree, level, -1)
        if _has_branch(tree, level):
            level.taken = level.next
            level.next += 1
            level.limit -= level.step
            _move_piece(tree, level, 1)
            depth += 1
        else:
            _leave(tree, level)
            if rules.opening == 0:
                now.over = True
                break
    now.depth, counters.evaluations = depth, evaluations


@entry
def restart(tree: Tree) -> None:
    """Take every piece off the board. The schedule stays."""
    for depth in range(tree.now.depth - 1, -1, -1):
        _move_piece(tree, tree.levels[at(depth)], -1)
        _leave(tree, tree.levels[at(depth)])
    tree.now.depth, tree.now.over = 0, False
