"""The lives of individual toothed whales, like belugas or bottlenose dolphins, from birth to death.

Each year runs in this order: the animals are counted, newborns included; some are removed by people and some die; the
survivors grow a year older; and some of the surviving females calve. No rate depends on density.
"""

from dataclasses import dataclass, replace

import numpy as np

SETTLING_YEARS = 80


@dataclass(frozen=True)
class Stock:
    """The biology and circumstances of a stock. The defaults are a healthy one, which grows by about 4% a year.

    Hazards are yearly, and they add: an animal escapes a hazard h with chance exp(-h).
    """

    size: int = 300  # in the first year
    first_calving_age: int = 9
    last_calving_age: int = 45
    shortest_calving_interval: int = 3
    calving_chance: float = 0.7  # each year, once that interval has passed
    calf_hazard: float = 0.16  # at age 0
    juvenile_hazard: float = 0.04  # at ages 1 to 4
    adult_hazard: float = 0.02
    male_hazard: float = 0.005  # added for males of calving age or older
    old_age_hazard: float = 0.04  # added at age 40; it doubles every six years
    unrecorded_hazard: float = 0.0  # from a cause that nobody records, such as bycatch or disease
    removal_rate: float = 0.0  # the chance that an animal aged 1 or more is killed, and that is recorded
    year_sd: float = 0.15  # of the logs of the natural hazards and the calving chance, between years


_SHORT_OF_FOOD = Stock(calving_chance=0.25, calf_hazard=0.25, juvenile_hazard=0.05, adult_hazard=0.025)
STOCKS = {
    "flat": replace(_SHORT_OF_FOOD, removal_rate=0.005),
    "growing": Stock(size=200, removal_rate=0.005),
    "crashing": replace(_SHORT_OF_FOOD, size=600, unrecorded_hazard=0.07, removal_rate=0.015),
}


@dataclass(frozen=True)
class Herd:
    """The animals that are alive at one count. Each array has an element for each animal."""

    number: np.ndarray
    female: np.ndarray
    age: np.ndarray
    years_since_calving: np.ndarray

    def __len__(self):
        return len(self.age)

    def select(self, which):
        return Herd(self.number[which], self.female[which], self.age[which], self.years_since_calving[which])


@dataclass(frozen=True)
class Population:
    """All that happened. The matrices have a row for each animal that lived, and a column for each year."""

    stock: Stock
    seed: int
    years: np.ndarray
    female: np.ndarray
    birth_year: np.ndarray
    alive: np.ndarray  # at that year's count
    removed: np.ndarray  # by people, after that year's count
    died: np.ndarray  # of any other cause, after that year's count
    survival_chance: np.ndarray  # from that year's count to the next, removals included
    next_herd: Herd  # the animals of the year after the last

    @property
    def abundance(self):
        return self.alive.sum(axis=0)

    @property
    def age(self):
        return self.years - self.birth_year[:, None]

    def trend(self, years=10):
        """Return the geometric mean growth over the last years, as a fraction per year."""
        return (self.abundance[-1] / self.abundance[-1 - years]) ** (1 / years) - 1

    def future(self, years=25, removals=True, path=0):
        """Return the true abundance in each of the years after the last. Another `path` is another run of luck.

        With `removals=False` the recorded removals stop after those of the last year, as a model that was told of them
        assumes by default. Every other circumstance goes on.
        """
        rng = np.random.default_rng([self.seed, 1, path])
        stock = self.stock if removals else replace(self.stock, removal_rate=0)
        herd = self.next_herd
        abundance = []
        for _ in range(years):
            abundance.append(len(herd))
            herd, *_ = _live_a_year(herd, stock, rng)
        return np.array(abundance)


def natural_hazard(stock, age, female):
    """Return the hazard of an average year, which is high for calves, low for adults, and rises again in old age."""
    hazard = np.select([age == 0, age < 5], [stock.calf_hazard, stock.juvenile_hazard], stock.adult_hazard)
    adult_male = ~female & (age >= stock.first_calving_age)
    return hazard + stock.male_hazard * adult_male + stock.old_age_hazard * 2 ** ((age - 40) / 6)


def _live_a_year(herd, stock, rng, next_number=0):
    """Return the next year's herd, and for each of this year's animals: removed, died, and its chance of survival."""
    # A bad year raises the hazards and lowers the calving chance. Both factors have a mean of 1.
    hardship = rng.normal(0, stock.year_sd)
    hazard_factor = np.exp(hardship - stock.year_sd**2 / 2)
    calving_factor = np.exp(-hardship - stock.year_sd**2 / 2)

    hazard = hazard_factor * natural_hazard(stock, herd.age, herd.female) + stock.unrecorded_hazard
    removal_chance = stock.removal_rate * (herd.age >= 1)
    removed = rng.random(len(herd)) < removal_chance
    died = ~removed & (rng.random(len(herd)) > np.exp(-hazard))
    survival_chance = (1 - removal_chance) * np.exp(-hazard)

    survivors = herd.select(~removed & ~died)
    age = survivors.age + 1
    years_since_calving = survivors.years_since_calving + 1
    of_age = (age >= stock.first_calving_age) & (age <= stock.last_calving_age)
    ready = survivors.female & of_age & (years_since_calving >= stock.shortest_calving_interval)
    calved = ready & (rng.random(len(survivors)) < stock.calving_chance * calving_factor)
    years_since_calving[calved] = 0

    calves = calved.sum()
    next_herd = Herd(
        number=np.concatenate([survivors.number, next_number + np.arange(calves)]),
        female=np.concatenate([survivors.female, rng.random(calves) < 0.5]),
        age=np.concatenate([age, np.zeros(calves, int)]),
        years_since_calving=np.concatenate(
            [years_since_calving, np.full(calves, stock.shortest_calving_interval)]
        ),
    )
    return next_herd, removed, died, survival_chance


def _settled_herd(stock, rng):
    """Return a first herd whose ages and calving cycles come from the stock's own biology, before any removals.

    A large herd lives for some generations, and is resampled each year to hold its size.
    """
    size = max(stock.size, 3000)
    undisturbed = replace(stock, removal_rate=0, unrecorded_hazard=0)
    herd = Herd(np.arange(size), rng.random(size) < 0.5, rng.integers(0, 40, size), rng.integers(0, 4, size))
    for _ in range(SETTLING_YEARS):
        herd, *_ = _live_a_year(herd, undisturbed, rng)
        herd = herd.select(np.resize(rng.permutation(len(herd)), size))
    return replace(herd.select(slice(stock.size)), number=np.arange(stock.size))


def simulate(stock, seed, years=15, last_year=2024):
    """Follow every animal of a stock through the given number of years."""
    rng = np.random.default_rng([seed, 0])
    calendar = np.arange(last_year - years + 1, last_year + 1)
    herd = _settled_herd(stock, rng)
    animals = 0
    records = []
    for _ in calendar:
        animals = max(animals, herd.number.max(initial=-1) + 1)
        next_herd, *fates = _live_a_year(herd, stock, rng, next_number=animals)
        records.append((herd, *fates))
        herd = next_herd

    female = np.zeros(animals, bool)
    birth_year = np.zeros(animals, int)
    alive, removed, died = np.zeros((3, animals, years), bool)
    survival_chance = np.zeros((animals, years))
    for column, (counted, were_removed, have_died, chance) in enumerate(records):
        female[counted.number] = counted.female
        birth_year[counted.number] = calendar[column] - counted.age
        alive[counted.number, column] = True
        removed[counted.number, column] = were_removed
        died[counted.number, column] = have_died
        survival_chance[counted.number, column] = chance
    return Population(stock, seed, calendar, female, birth_year, alive, removed, died, survival_chance, herd)
