"""What is known of each identified animal, whichever file it came from."""

from dataclasses import dataclass, fields, replace

import numpy as np

MALE, FEMALE, UNKNOWN_SEX = 0, 1, -1
SEXES = ("male", "female")
NEVER = 30_000  # a year that does not come, and the age of an animal whose age is not known


@dataclass(frozen=True)
class Catalogue:
    """Arrays over animals, or (animal, year). Years are counted from `first_year`, which is 0.

    An animal entered between `earliest_entry` and `first_alive`. The last year that it lived is between
    `last_alive` and `latest_alive`; the latter is NEVER unless it is known to be dead.
    """

    first_year: int
    ids: np.ndarray
    seen: np.ndarray
    missed: np.ndarray  # nobody could have seen this animal in this year
    age: np.ndarray
    sex: np.ndarray
    earliest_entry: np.ndarray
    first_alive: np.ndarray
    last_alive: np.ndarray
    latest_alive: np.ndarray
    removed: np.ndarray  # lost on capture: it left after `latest_alive`, but not by a death in the wild
    first_calving: np.ndarray
    sexed: np.ndarray  # the year in which sex was learnt; 0 where that is not recorded

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def length(self) -> int:
        return self.seen.shape[1]

    @property
    def years(self) -> np.ndarray:
        return self.first_year + np.arange(self.length)

    @property
    def surveyed(self) -> np.ndarray:
        return np.asarray(~self.missed.all(axis=0))

    @property
    def found(self) -> np.ndarray:
        """By animal: known to have died before the last year."""
        return (self.latest_alive < self.length - 1) & ~self.removed

    @property
    def found_late(self) -> np.ndarray:
        """By animal: alive in the last year, and known to have died since."""
        return (self.last_alive == self.length - 1) & (self.latest_alive < NEVER) & ~self.removed

    @property
    def dated(self) -> np.ndarray:
        """By animal: its year of entry is known, from its birth or because it was alive in the first year."""
        return np.asarray(self.earliest_entry == self.first_alive)

    def year_of_death(self) -> np.ndarray:
        """(animal, year): true where it is known to have died."""
        dated = (self.last_alive == self.latest_alive) & ~self.removed
        return dated[:, None] & (self.latest_alive[:, None] == np.arange(self.length))

    def known_entries(self) -> np.ndarray:
        """Animals by the year that they are known to have entered."""
        return np.bincount(self.first_alive[self.dated], minlength=self.length)

    def known_alive(self) -> np.ndarray:
        """The minimum number known alive, by year."""
        year = np.arange(self.length)
        return ((self.first_alive[:, None] <= year) & (year <= self.last_alive[:, None])).sum(axis=0)

    def may_be_alive(self) -> np.ndarray:
        """(animal, year): whether the records allow it."""
        year = np.arange(self.length)
        return (self.earliest_entry[:, None] <= year) & (year <= self.latest_alive[:, None])

    def as_text(self) -> list[str]:
        """A line for each animal, which a new year changes only if it brings news of that animal."""
        lines, years, start = [], self.years, self.first_year
        for i, name in enumerate(self.ids):
            young = np.flatnonzero(self.age[i] < NEVER)
            facts = {
                "sex": None if self.sex[i] == UNKNOWN_SEX else SEXES[self.sex[i]],
                "born": years[young[0]] - self.age[i, young[0]] if young.size else None,
                "alive": f"{start + self.first_alive[i]} to {start + self.last_alive[i]}",
                "dead after": start + self.latest_alive[i] if self.latest_alive[i] < NEVER else None,
                "calved by": start + self.first_calving[i] if self.first_calving[i] < NEVER else None,
                "seen": " ".join(map(str, years[self.seen[i]])),
            }
            lines.append(f"{name}: " + "; ".join(f"{fact} {value}" for fact, value in facts.items() if value))
        return lines

    def select(self, animals: np.ndarray) -> "Catalogue":
        return replace(self, **{f.name: getattr(self, f.name)[animals] for f in fields(self)[1:]})

    def augmented(self, empty: int) -> "Catalogue":
        """With that many empty histories after the known animals: they may never have entered."""
        blank = {"missed": ~self.surveyed, "sex": UNKNOWN_SEX, "last_alive": -1}
        blank |= dict.fromkeys(("age", "first_alive", "latest_alive", "first_calving"), NEVER)
        longer = self.select(np.append(np.arange(len(self)), np.zeros(empty, int)))
        for field in fields(self)[1:]:
            getattr(longer, field.name)[len(self) :] = blank.get(field.name, 0)
        return longer

    def as_of(self, year: int, *, calves_identified: bool) -> "Catalogue":
        """The catalogue as it would have stood in `year`, with all that was learnt later taken out."""
        last = year - self.first_year
        seen = self.seen[:, : last + 1]
        sighted, found_dead = seen.any(axis=1), self.latest_alive <= last
        last_seen = np.where(sighted, last_true(seen), self.first_alive)
        calved = np.where(self.first_calving <= last, self.first_calving, -1)
        cut = replace(
            self,
            seen=seen,
            missed=self.missed[:, : last + 1],
            age=self.age[:, : last + 1],
            sex=np.where(self.sexed <= last, self.sex, UNKNOWN_SEX),
            last_alive=np.where(self.last_alive <= last, self.last_alive, np.maximum(last_seen, calved)),
            latest_alive=np.where(found_dead, self.latest_alive, NEVER),
            removed=self.removed & found_dead,
            first_calving=np.where(self.first_calving <= last, self.first_calving, NEVER),
            sexed=np.where(self.sexed <= last, self.sexed, 0),
        )
        identified = calves_identified | (self.earliest_entry < last)
        return cut.select((sighted | found_dead) & identified)


def first_true(flags: np.ndarray) -> np.ndarray:
    """The first true column of each row, or NEVER."""
    return np.where(flags.any(axis=1), flags.argmax(axis=1), NEVER)


def last_true(flags: np.ndarray) -> np.ndarray:
    """The last true column of each row, or -1."""
    return np.where(flags.any(axis=1), flags.shape[1] - 1 - flags[:, ::-1].argmax(axis=1), -1)
