"""The record of what a sampler did."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Sampling:
    """As the manifest holds it. Lengths are per chain.

    cap: of an automatic length, the most draws a chain, or the most particles a scenario.
    headline_ess: the lowest bulk or tail ESS of any headline quantity.
    target_accept: the highest that was used.
    particles: in all, by scenario.
    steps: each restart and extension, in words.
    """

    summary: str
    automatic: bool
    chains: int
    draws: int
    cap: int | None = None
    headline_ess: float | None = None
    warmup: int | None = None
    target_accept: float | None = None
    particles: dict[str, int] = field(default_factory=dict)
    steps: list[str] = field(default_factory=list)
