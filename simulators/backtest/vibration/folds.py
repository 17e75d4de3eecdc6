"""Which lives are judged, and which assets are left out together."""

from collections.abc import Sequence
from random import Random

from msgspec.structs import replace

from policies.fitting import CannotFit, Life

_FEWEST_ASSETS = 3
_MOST_SINGLY, _GROUPS = 20, 5


def watched(lives: Sequence[Life]) -> list[Life]:
    """From each asset's first life with readings to its last. A failure between them went unwarned."""
    read: dict[str, list[int]] = {}
    for position, life in enumerate(lives):
        if len(life.readings):
            read.setdefault(life.asset, []).append(position)
    kept = [
        life
        for position, life in enumerate(lives)
        if life.asset in read and read[life.asset][0] <= position <= read[life.asset][-1]
    ]
    # As in the fit: a part that enters far older than any was seen to live is not as old as its truck.
    oldest = 2 * max((life.end - life.entry for life in kept), default=0.0)
    return [_new_at_entry(life) if life.entry > oldest else life for life in kept]


def _new_at_entry(life: Life) -> Life:
    return replace(
        life,
        entry=0.0,
        end=life.end - life.entry,
        failures=tuple(age - life.entry for age in life.failures),
        reading_ages=[age - life.entry for age in life.reading_ages],
    )


def folds_of(lives: Sequence[Life], seed: int) -> list[list[str]]:
    """Groups of assets, with those that had a failure spread evenly. Raises CannotFit if too few."""
    assets = sorted({life.asset for life in lives})
    failed = {life.asset for life in lives if life.failures and len(life.readings) > 1}
    if len(assets) < _FEWEST_ASSETS:
        raise CannotFit(
            f"A backtest fits on some assets and judges on others, so it needs vibration readings from at "
            f"least {_FEWEST_ASSETS} assets, and the log has {len(assets)}. Add the logs of more assets."
        )
    if len(failed) < 2:
        raise CannotFit(
            f"A backtest needs failures with vibration readings before them on at least 2 assets, and the "
            f"log has them on {len(failed)}. Add the failures to the log or, if every record ends in one, "
            "give --run-to-failure."
        )
    if len(assets) <= _MOST_SINGLY:
        return [[asset] for asset in assets]
    Random(seed).shuffle(assets)
    assets.sort(key=failed.__contains__)
    return [assets[group::_GROUPS] for group in range(_GROUPS)]
