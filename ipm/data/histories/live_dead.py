"""The pairs of columns in which a table gives each occasion's live and dead encounters."""

import re
from collections import defaultdict
from typing import NamedTuple

from ipm.data.vocabulary import DEAD, in_words

_FIGURES = re.compile(r"\d(.*\d)?")
_DEAD_IN_SHORT = re.compile(r"(x )?(d|recov\w*)")


class Pair(NamedTuple):
    """A pair has the positions of its two columns, and the number, year or date that their titles share."""

    live: int
    dead: int
    figures: str


def live_and_dead_pairs(titles: list[str]) -> list[Pair]:
    """Find columns named in pairs, such as L1 and D1, or 2011_seen and 2011_dead, in any order.

    There are none unless each title of a dead column has one other with the same figures.
    """
    live = defaultdict(list)
    dead = {}
    for position, title in enumerate(titles):
        if figures := _FIGURES.search(title):
            words = in_words(title.replace(figures[0], " "))
            if DEAD.search(words) or _DEAD_IN_SHORT.fullmatch(words):
                dead[position] = figures[0]
            else:
                live[figures[0]].append(position)
    twins = [live[figures] for figures in dead.values()]
    if (
        len(dead) < 2
        or any(len(positions) != 1 for positions in twins)
        or len(set(dead.values())) < len(dead)
    ):
        return []
    return [Pair(live[figures][0], position, figures) for position, figures in dead.items()]
