"""Bounds on input, far above real use. Past one, a file is refused before it can fill the memory."""

from ipm.errors import InputError

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_ROWS = 1_000_000
MAX_ROW_LENGTH = 100_000
MAX_COLUMNS = 2_000
MAX_CELLS = 25_000_000
MAX_ANIMALS = 200_000
MAX_YEARS = 500
LAST_YEAR = 3000


def check_limit(amount: int, limit: int, what: str, where: object, mend: str = "") -> None:
    if amount > limit:
        raise InputError(
            f"{amount:,} {what} is over the limit of {limit:,}",
            where,
            mend or "Check that this is the right file, and keep only the data to be fitted.",
        )


def check_histories_size(animals: int, years: int, where: object) -> None:
    check_limit(years, MAX_YEARS, "years", where, "Look for a mistyped year.")
    check_limit(animals, MAX_ANIMALS, "animals", where)
    check_limit(animals * years, MAX_CELLS, "animal-years", where)
