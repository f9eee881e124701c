"""What was read, assumed, ignored and doubted."""

from ipm.models.hobbs_pva.config import HobbsConfig, HobbsModel, HobbsPriors
from ipm.models.hobbs_pva.data.reach import conflicts
from ipm.models.hobbs_pva.data.schedule import HobbsObservations
from ipm.results import Reading


def describe(config: HobbsConfig, data: HobbsObservations) -> Reading:
    years = data.years[data.surveyed]
    sample = data.hunt_sample
    chosen = config.model.chosen
    least, most = data.kills.sum(axis=0)
    total = f"{least:,.0f}" + (f" to {most:,.0f}" if most > least else "")
    notes = [
        *data.said.notes,
        f"{len(years)} surveys from {years[0]} to {years[-1]}. The last is {data.estimate[data.surveyed][-1]:g}, "
        f"with an SE of {data.se[data.surveyed][-1]:.3g}. The population starts in {data.years[0]}.",
        f"{total} whales were killed from {data.years[0]} to {data.years[0] + len(data.kills) - 1}."
        if config.data.hunt
        else "There is no data.hunt, so no whale is taken to have been killed.",
        f"The hunt sample of {sample.first_year} to {sample.last_year} has {sample.immature} immature "
        f"whales, {sample.females} adult females and {sample.males} adult males."
        if sample
        else "No data.hunt_sample is fitted.",
    ]
    if data.group_sizes.size:
        notes.append(f"{len(data.group_sizes):,} groups average {data.group_sizes.mean():.3g} whales.")
    notes += [f"Scenario {name}: {mechanisms}." for name, mechanisms in chosen.items()]
    healthy = ", ".join(name for name in chosen if not chosen[name].losses)
    if healthy and config.priors.lambda_0 != HobbsPriors().lambda_0:
        notes.append(f"priors.lambda_0 is not used in {healthy}, where growth is priors.lambda_healthy.")
    assumed = {}
    leaning = ", ".join(name for name in chosen if chosen[name].group_mortality)
    if leaning and config.data.group_sizes is None:
        assumed["group_sizes"] = (
            "No group sizes were given, so they are taken to be exponential with mean "
            f"{config.model.biology.mean_group_size:g}. The risk under {leaning} leans heavily on this."
        )
    return Reading(notes, assumed, _unused(config, data), [*data.said.cautions, *conflicts(config, data)])


def _unused(config: HobbsConfig, data: HobbsObservations) -> dict[str, str]:
    model = config.model
    chosen = config.model.chosen.values()
    projection = config.projection
    drawn = {name for scenario in model.chosen for name in config.setting(scenario).drawn}
    wanted = {*model.chosen, config.simulate.scenario}
    published = HobbsModel().definitions
    hunted = data.kills.any() or projection.removals or any(f.removals for f in projection.scenarios.values())
    is_nuts = config.sampler.method == "nuts"

    def keys(section: str, *names: str) -> list[str]:
        return [f"{section}.{name}" for name in names]

    reasons = [
        (True, "no fitted scenario draws it", keys("priors", *config.priors.by_name().keys() - drawn)),
        (
            not any(m.predation or any(m.predation_from.values()) for m in chosen),
            "no fitted scenario has predation",
            keys("model.biology", "predation_share", "predation_abundance"),
        ),
        (
            not any(m.losses and m.predation_in(data.last_year) for m in chosen),
            "no fitted scenario has both predation and another loss",
            ["model.biology.reference_abundance"],
        ),
        (data.group_sizes.size > 0, "data.group_sizes gives the sizes", ["model.biology.mean_group_size"]),
        (
            not any(m.group_mortality for m in chosen),
            "no fitted scenario has group mortality",
            ["data.group_sizes", *keys("model.biology", "group_share", "mean_group_size", "large_groups")],
        ),
        (
            not hunted,
            "no whale is killed",
            ["model.biology.youngest_hunted", *keys("priors", "hunt_immature", "hunt_male")],
        ),
        (
            config.priors.environment_sd.value == 0,
            "priors.environment_sd is 0",
            [
                "priors.environment_correlation",
                *keys("model", "mean_environment_sd", "biology.birth_variation"),
            ],
        ),
        (
            True,
            "model.scenarios does not name it",
            [
                f"model.definitions.{n}"
                for n, m in model.definitions.items()
                if n not in wanted and m != published.get(n)
            ],
        ),
        (not model.chosen.keys() & model.compare_with, "none of them is fitted", ["model.compare_with"]),
        (is_nuts, "sampler.method is nuts", ["sampler.particles", "model.compare_with"]),
        (
            not is_nuts,
            "sampler.method is particles",
            keys("sampler", "warmup", "target_accept", "max_tree_depth", "max_draws", "chain_method"),
        ),
        (
            True,
            "that file is not given",
            keys("data.read", *config.data.read.keys() - config.data.files().keys()),
        ),
    ]
    return {key: reason for applies, reason, names in reasons if applies for key in sorted(names)}
