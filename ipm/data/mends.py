"""A mend is advice on how to read a file, kept with the options that it sets so that it can be tried first.

Advice that merely silences one error can lead to the next, or to a misreading. So the reader of tables and that of
histories each read the file again as a mend would have it, and offer the mend only if that goes well.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from ipm.config.reading import Source
from ipm.data.wording import as_yaml


@dataclass(frozen=True)
class Mend:
    """A mend is a sentence of advice, and the options of `data.read.KEY` that it changes."""

    words: str
    options: Mapping[str, object] = field(default_factory=dict)

    def applied_to(self, source: Source) -> Source:
        return replace(source, options=source.options.model_copy(update=self.options))


def setting(source: Source, words: str, option: str, value: object) -> Mend:
    """Make the mend that sets one option. The setting takes the place of the last braces in `words`."""
    before, _, after = words.rpartition("{}")
    return Mend(f"{before}{source.setting(option)}: {as_yaml(value)}{after}", {option: value})


def naming(source: Source, words: str, /, **columns: str) -> Mend:
    """Make the mend that adds some titles to the option `columns`."""
    return setting(source, words, "columns", source.options.columns | columns)


def choosing(source: Source, words: str, title: str, values: Iterable[str]) -> Mend:
    """Make the mend that keeps only the rows with these values in a column."""
    return setting(source, words, "where", source.options.where | {title: tuple(values)})


def ignore_mend(source: Source, titles: Iterable[str]) -> str:
    """Return the last sentence of a message on unread columns, which says how to leave them unread on purpose."""
    ignored = (*source.options.ignore, *titles)
    return setting(source, "If leaving that out is right, set {}.", "ignore", ignored).words
