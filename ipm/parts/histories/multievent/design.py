"""The states of marked animals, and the chances that link those states to each other and to the codes of a file.

A design says only which chances exist. Their values arrive later, as arrays by year in the order of `chances`.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Role = Literal["to", "seen", "found", "first"]
ANY_CODE = ""


class Chance(NamedTuple):
    """A chance is one probability of the model, such as that of moving from one state to another.

    to: an animal in the state `owner` survives the year, and is then in the state `target`.
    seen: an animal in the state `owner` is seen, and recorded with the code `target`.
    found: an animal that dies from the state `owner` is found, and has the code `target` on the next occasion.
    first: an animal of the file `owner`, whose first sighting has `code`, is then in the state `target`.
    """

    role: Role
    owner: str
    target: str
    code: str = ANY_CODE


@dataclass(frozen=True)
class MarksDesign:
    """A design lists the living states, the chances, and the states in which animals are first seen.

    first: (file key, first code or "" for any code, state), for the first states that are certain. A first code that
        leaves the state in doubt is a mixture, whose shares are the chances with the role "first".
    """

    states: tuple[str, ...]
    chances: tuple[Chance, ...]
    first: tuple[tuple[str, str, str], ...]

    def having(self, role: Role) -> list[Chance]:
        """Return the chances that have one role."""
        return [chance for chance in self.chances if chance.role == role]

    @property
    def seen_codes(self) -> tuple[str, ...]:
        """List the codes of living animals."""
        return tuple(dict.fromkeys(chance.target for chance in self.having("seen")))

    @property
    def found_codes(self) -> tuple[str, ...]:
        """List the codes of dead animals."""
        return tuple(dict.fromkeys(chance.target for chance in self.having("found")))

    @property
    def codes(self) -> tuple[str, ...]:
        """List the codes that can follow a first sighting. Arrays number them from 1, in this order."""
        return self.seen_codes + self.found_codes

    @property
    def mixtures(self) -> tuple[tuple[str, str], ...]:
        """List the (file key, first code) that leave the first state in doubt."""
        return tuple(dict.fromkeys((chance.owner, chance.code) for chance in self.having("first")))

    @property
    def origins(self) -> tuple[str | tuple[str, str], ...]:
        """List all that an animal can be released as: the states, and then the mixtures."""
        return self.states + self.mixtures

    def first_origins(self, key: str) -> dict[str, int]:
        """Return the place in `origins` of each first code that the design gives for one file."""
        places = {code: self.origins.index(state) for file, code, state in self.first if file == key}
        for file, code in self.mixtures:
            if file == key:
                places[code] = self.origins.index((file, code))
        return places

    def origin_of(self, key: str, code: str) -> int | None:
        """Return the place in `origins` of an animal with this first code, or None if the design gives it none."""
        places = self.first_origins(key)
        return places.get(code, places.get(ANY_CODE))
