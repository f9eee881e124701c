"""What is known of each identified animal, whichever file it came from."""

from dataclasses import dataclass, fields, replace

import numpy as np

MALE = 0
FEMALE = 1
UNKNOWN_SEX = -1
SEXES = ("male", "female")
NEVER = 30_000  # a year that does not come, and the age of an animal whose age is not known


@dataclass(frozen=True)
class Catalogue:
    """The known animals, as arrays over (animal,) or (animal, year). Years count from `first_year`, which is 0.

    An animal entered in some year from `earliest_entry` to `first_alive`. Its last year alive is one from `last_alive`
    to `latest_alive`.
    """

    first_year: int
    ids: np.ndarray
    seen: np.ndarray  # (animal, year)
    missed: np.ndarray  # (animal, year): it was not sought, so nobody could have seen it
    age: np.ndarray  # (animal, year): NEVER where it is not known
    sex: np.ndarray
    earliest_entry: np.ndarray  # its year of birth, or 0 if that is not known or was before the study
    first_alive: np.ndarray  # the first year in which it is known to have been alive
    last_alive: np.ndarray  # the last such year
    latest_alive: np.ndarray  # NEVER unless it is known to be dead or removed
    removed: np.ndarray  # lost on capture: it left after `latest_alive`, but not by a death in the wild
    first_calving: np.ndarray  # NEVER if it is not known to have calved
    sexed: np.ndarray  # the year in which sex was learnt; 0 where that is not recorded

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def length(self) -> int:
        """The number of years."""
        return self.seen.shape[1]

    @property
    def years(self) -> np.ndarray:
        return self.first_year + np.arange(self.length)

    @property
    def surveyed(self) -> np.ndarray:
        """Whether, in each year, any animal was sought."""
        return np.asarray(~self.missed.all(axis=0))

    @property
    def found(self) -> np.ndarray:
        """Whether each animal is known to have died before the last year."""
        return (self.latest_alive < self.length - 1) & ~self.removed

    @property
    def found_late(self) -> np.ndarray:
        """Whether each animal was alive in the last year, and is known to have died since."""
        return (self.last_alive == self.length - 1) & (self.latest_alive < NEVER) & ~self.removed

    @property
    def dated(self) -> np.ndarray:
        """Whether each animal's year of entry is known, from its birth or because it was alive in the first year."""
        return np.asarray(self.earliest_entry == self.first_alive)

    def year_of_death(self) -> np.ndarray:
        """Mark, in an (animal, year) array, each year of death that is known exactly."""
        dated = (self.last_alive == self.latest_alive) & ~self.removed
        return dated[:, None] & (self.latest_alive[:, None] == np.arange(self.length))

    def known_entries(self) -> np.ndarray:
        """Count the animals that are known to have entered in each year."""
        return np.bincount(self.first_alive[self.dated], minlength=self.length)

    def known_alive(self) -> np.ndarray:
        """Count the animals that are known to have been alive in each year."""
        year = np.arange(self.length)
        return ((self.first_alive[:, None] <= year) & (year <= self.last_alive[:, None])).sum(axis=0)

    def may_be_alive(self) -> np.ndarray:
        """Mark, in an (animal, year) array, the years in which the records allow an animal to be alive."""
        year = np.arange(self.length)
        return (self.earliest_entry[:, None] <= year) & (year <= self.latest_alive[:, None])

    def as_text(self) -> list[str]:
        """Describe each animal in a line, which a new year changes only if it brings news of that animal."""
        years = self.years
        start = self.first_year
        lines = []
        for i, name in enumerate(self.ids):
            aged = np.flatnonzero(self.age[i] < NEVER)
            facts = {
                "sex": None if self.sex[i] == UNKNOWN_SEX else SEXES[self.sex[i]],
                "born": years[aged[0]] - self.age[i, aged[0]] if aged.size else None,
                "alive": f"{start + self.first_alive[i]} to {start + self.last_alive[i]}",
                "dead after": start + self.latest_alive[i] if self.latest_alive[i] < NEVER else None,
                "calved by": start + self.first_calving[i] if self.first_calving[i] < NEVER else None,
                "seen": " ".join(map(str, years[self.seen[i]])),
            }
            known = [f"{fact} {value}" for fact, value in facts.items() if value]
            lines.append(f"{name}: {'; '.join(known)}")
        return lines

    def select(self, animals: np.ndarray) -> "Catalogue":
        """Return a copy with only these animals, which are given by a mask or by their indices."""
        return replace(self, **{name: getattr(self, name)[animals] for name in self._by_animal()})

    def augmented(self, empty: int) -> "Catalogue":
        """Return a copy with that many empty histories after the known animals. They may never have entered."""
        blank = {
            "missed": ~self.surveyed,
            "age": NEVER,
            "sex": UNKNOWN_SEX,
            "first_alive": NEVER,
            "last_alive": -1,
            "latest_alive": NEVER,
            "first_calving": NEVER,
        }
        # The new rows start as copies of the first animal, and are then overwritten.
        longer = self.select(np.append(np.arange(len(self)), np.zeros(empty, int)))
        for name in self._by_animal():
            getattr(longer, name)[len(self) :] = blank.get(name, 0)
        return longer

    def _by_animal(self) -> list[str]:
        """Name the fields that have a row for each animal."""
        return [field.name for field in fields(self) if field.name != "first_year"]

    def as_of(self, year: int, *, calves_identified: bool) -> "Catalogue":
        """Return the catalogue as it would have stood in `year`, with all that was learnt later taken out.

        It keeps the animals that had been seen or found dead by then. That year's calves are kept only if calves can be
        identified.
        """
        last = year - self.first_year
        seen = self.seen[:, : last + 1]
        sighted = seen.any(axis=1)
        found_dead = self.latest_alive <= last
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
    """Return the first true column of each row, or NEVER if it has none."""
    return np.where(flags.any(axis=1), flags.argmax(axis=1), NEVER)


def last_true(flags: np.ndarray) -> np.ndarray:
    """Return the last true column of each row, or -1 if it has none."""
    return np.where(flags.any(axis=1), flags.shape[1] - 1 - flags[:, ::-1].argmax(axis=1), -1)
