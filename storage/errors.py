"""What can go wrong with a store."""


class StoreError(Exception):
    """The store cannot be used. The message names it, and the mend."""


class Unavailable(StoreError):
    """The database did not answer, and may later."""


class Conflict(Exception):
    """Another writer changed one of the assets first. Nothing was written: read again and retry."""


def not_a_store(name: str) -> StoreError:
    return StoreError(
        f"{name} is not a haulwatch store, and was left untouched; check --db, or name a new file or database"
    )
