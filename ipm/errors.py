"""The one error that means "the input is at fault", and help in wording it."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Bad input: what is wrong, where it is, and how to mend it. The command line exits 2."""

    def __init__(self, problem: str, where: object = "", mend: str = "") -> None:
        self.problem = problem
        self.where = str(where)
        self.mend = mend
        super().__init__(problem, self.where, mend)

    def __str__(self) -> str:
        text = f"{self.where}: {self.problem}" if self.where else self.problem
        if self.mend and not text.endswith((".", "?", "!")):
            text += "."
        return f"{text} {self.mend}".strip()


def suggest(word: str, choices: Iterable[str]) -> str:
    """A mend for a word that is not among the choices: the nearest one, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Use one of: {', '.join(by_lower_case.values())}." if by_lower_case else "Remove it."
