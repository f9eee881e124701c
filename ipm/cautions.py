"""A caution: a reason why an answer may be wrong although the sampler worked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, Self

Kind = Literal["data", "unused", "prior_bound", "prior_conflict", "uninformed", "misfit", "bias"]


@dataclass(frozen=True)
class Caution:
    """`id` is stable, since configs accept cautions by it. `message` says what was seen, where, and what to do."""

    id: str
    kind: Kind
    message: str

    @classmethod
    def of(cls, kind: Kind, subject: str, message: str) -> Self:
        """The subject is a parameter, key, source or named fault, never a row number or a value."""
        return cls(f"{kind}:{subject}", kind, message)


def unaccepted(cautions: Iterable[Caution], accepted: Mapping[str, str]) -> list[Caution]:
    """Those that trip `--strict`."""
    return [caution for caution in cautions if caution.id not in accepted]


def distinct(cautions: Iterable[Caution]) -> list[Caution]:
    """One for each id, with the messages of those that share it."""
    merged: dict[str, Caution] = {}
    for caution in cautions:
        first = merged.setdefault(caution.id, caution)
        if caution.message not in first.message:
            merged[caution.id] = Caution(first.id, first.kind, f"{first.message} {caution.message}")
    return list(merged.values())
