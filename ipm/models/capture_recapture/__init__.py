"""Capture–recapture models: survival and detection from capture histories alone."""

from ipm.models.capture_recapture.config import CjsConfig
from ipm.models.protocol import Model, Peeling, Report, Rooms

rooms = Rooms(__name__)

MODELS = {
    "cjs": Model(
        title="Cormack–Jolly–Seber capture–recapture model",
        citations=(
            "Jacobson, E. K., et al. 2020. Assessing cetacean populations using integrated population models: an "
            "example with Cook Inlet beluga whales. Ecological Applications, e02114, equations 11–12.",
        ),
        config_class=CjsConfig,
        load=rooms.data.load,
        describe=rooms.data.describe,
        problems=rooms.sampling.problems,
        assemble=rooms.results.assemble,
        report=Report(
            headlines=rooms.report.headlines, methods=rooms.report.methods, charts=rooms.report.charts
        ),
        simulate=rooms.simulate.simulate,
        peeling=Peeling(years=rooms.data.years, truncate=rooms.data.truncate, tracked=rooms.results.tracked),
    )
}
