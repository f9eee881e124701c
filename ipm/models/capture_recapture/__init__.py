"""Capture–recapture models: five designs that share their formulas and their forward pass."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ipm.models.capture_recapture import config
from ipm.models.protocol import Model, Parameters, Peeling, Report
from ipm.models.rooms import Rooms

if TYPE_CHECKING:
    from ipm.models.capture_recapture.data import Study


class _Rooms(Rooms):
    if TYPE_CHECKING:
        from ipm.models.capture_recapture import data, report, results, sampling, simulate


rooms = _Rooms(__name__)


def _model(
    title: str, citation: str, config_class: type[config.RecaptureConfig]
) -> Model[config.RecaptureConfig, Study]:
    return Model(
        title=title,
        citations=(citation,),
        config_class=config_class,
        load=rooms.data.load,
        describe=rooms.report.reading.describe,
        problems=rooms.sampling.problems,
        assemble=rooms.results.assemble,
        refine=rooms.sampling.refine,
        report=Report(
            headlines=rooms.report.headlines,
            methods=rooms.report.methods.methods,
            charts=rooms.report.charts,
            tables=rooms.report.tables,
            stocks=rooms.report.stocks,
            reference_points=rooms.report.reference_points,
            terms=rooms.report.terms,
        ),
        parameters=Parameters(listed=rooms.results.listed, headline=rooms.report.headline),
        corrections=rooms.results.corrections.corrections,
        explains=rooms.results.explains,
        simulate=rooms.simulate.simulate,
        simulate_prior=rooms.simulate.simulate_prior,
        peeling=Peeling(years=rooms.data.years, truncate=rooms.data.truncate, tracked=rooms.results.tracked),
    )


MODELS = {
    "cjs": _model(
        "Cormack–Jolly–Seber capture–recapture model",
        "Jacobson, E. K., et al. 2020. Assessing cetacean populations using integrated population models: an "
        "example with Cook Inlet beluga whales. Ecological Applications, e02114, equations 11–12.",
        config.CjsConfig,
    ),
    "multistate": _model(
        "Multistate capture–recapture model",
        "The Arnason–Schwarz model, as in the multistate data type of program MARK.",
        config.MultistateConfig,
    ),
    "popan": _model(
        "POPAN capture–recapture model",
        "The superpopulation model of Schwarz and Arnason, as in the POPAN data type of program MARK.",
        config.PopanConfig,
    ),
    "robust_design": _model(
        "Robust design capture–recapture model",
        "Pollock's robust design with temporary emigration, in the form of Huggins, as in program MARK.",
        config.RobustConfig,
    ),
    "live_dead": _model(
        "Model of live and dead encounters",
        "Burnham's model of live and dead encounters, as in program MARK.",
        config.LiveDeadConfig,
    ),
}
