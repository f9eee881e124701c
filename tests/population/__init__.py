"""A simulated population of individual whales, and the data that a field team would collect from it.

Nothing here imports `ipm`, so these data do not share the blind spots of any model's own simulator.

    population = simulate(STOCKS["flat"], seed=1)
    study = observe(population, Effort(photo_years=10), seed=1)
    config = write_folder(study, "popan", folder)    # CSV files, and a config that changes no default
    population.abundance[-1], population.trend(), population.future(25)
"""

from tests.population.fieldwork import Effort, Study, observe
from tests.population.folders import KINDS, write_folder
from tests.population.lives import STOCKS, Population, Stock, simulate

__all__ = ["KINDS", "STOCKS", "Effort", "Population", "Stock", "Study", "observe", "simulate", "write_folder"]
