"""The Cook Inlet beluga integrated population model of Jacobson et al. (2020)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ipm.models.cibw.config import CibwConfig
from ipm.models.protocol import Model, Parameters, Peeling, Report
from ipm.models.rooms import Rooms

if TYPE_CHECKING:
    import ipm.models.cibw as rooms
    from ipm.models.cibw import data, project, report, results, sampling, simulate  # noqa: F401
    from ipm.models.cibw.data.sources import CibwObservations
else:
    rooms = Rooms(__name__)

MODEL: Model[CibwConfig, CibwObservations] = Model(
    title="Cook Inlet beluga integrated population model",
    citations=(
        "Jacobson, E. K., C. Boyd, T. L. McGuire, K. E. W. Shelden, G. K. Himes Boor and A. E. Punt. 2020. Assessing "
        "cetacean populations using integrated population models: an example with Cook Inlet beluga whales. "
        "Ecological Applications, e02114. doi:10.1002/eap.2114",
    ),
    config_class=CibwConfig,
    load=rooms.data.load,
    describe=rooms.data.describe,
    problems=rooms.sampling.problems,
    assemble=rooms.results.assemble,
    report=Report(
        headlines=rooms.report.headlines,
        methods=rooms.report.methods,
        charts=rooms.report.charts,
        tables=rooms.report.tables,
        stocks=rooms.report.stocks,
        reference_points=rooms.report.reference_points,
        terms=rooms.report.terms,
    ),
    parameters=Parameters(
        bound=rooms.results.bound, listed=rooms.results.listed, headline=rooms.results.headline
    ),
    simulate=rooms.simulate.simulate,
    simulate_prior=rooms.simulate.simulate_prior,
    project=rooms.project.project,
    prepare_projection=rooms.project.prepare,
    peeling=Peeling(years=rooms.data.observed_years, truncate=rooms.data.truncate),
)
