"""Whether a program's components can be on one asset, as its plan assumes."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import combinations, product
from string import printable

from policies.program.settings import Member

_TOKEN = re.compile(r"\[!?+\]?+[^\]]*\]|.", re.DOTALL)


def apart_warnings(members: Sequence[Member]) -> tuple[str, ...]:
    """About the first two components that no asset has together."""
    for one, other in combinations(members, 2):
        # Of two tables with one name, an asset gets only the first that fits.
        twins = one.name.casefold() == other.name.casefold()
        if twins or not any(overlap(*pair) for pair in product(one.assets, other.assets)):
            both = " and ".join(f"{part.name} ({', '.join(part.assets)})" for part in (one, other))
            return (
                f"No asset has both {both}, but the plan counts both and shares each down's cost between "
                "them; check `assets`, or give each kind of asset a program of its own.",
            )
    return ()


@lru_cache(1024)
def overlap(first: str, second: str) -> bool:
    """Whether some name fits both asset patterns.

    >>> overlap("T*", "*7"), overlap("T0[1-4]", "T?5"), overlap("A*", "B*")
    (True, False, False)
    """
    if first == second:
        return True
    left, right = _TOKEN.findall(first), _TOKEN.findall(second)
    letters = {*printable, *first, *second}
    fitting = {token: {one for one in letters if fnmatchcase(one, token)} for token in {*left, *right}}
    # How many tokens of each pattern one and the same start of a name can use up.
    reached = {(0, 0)}
    for i, j in product(range(len(left) + 1), range(len(right) + 1)):
        if (i, j) in reached:
            here = (*left[i : i + 1], *right[j : j + 1])
            if "*" in here:
                reached |= {(i + 1, j), (i, j + 1)}
            elif len(here) == 2 and fitting[here[0]] & fitting[here[1]]:
                reached.add((i + 1, j + 1))
    return (len(left), len(right)) in reached
