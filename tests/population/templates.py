"""The configs of `ipm init cetacean` and `ipm init pinniped`, edited as their comments tell a user to."""

import re
from pathlib import Path

CONFIGS = Path(__file__).parents[2] / "configs"

_TAG = re.compile(r"# \[(\w+)\]$", re.MULTILINE)


def sources_of(name):
    """List the tags of a template's sources."""
    return list(dict.fromkeys(_TAG.findall((CONFIGS / f"{name}.yaml").read_text(encoding="utf-8"))))


def template_without(name, sources):
    """Return a template's text less the lines that are tagged with these sources. A catch that is lacking is 0."""
    text = (CONFIGS / f"{name}.yaml").read_text(encoding="utf-8")
    for source in sources:
        text = re.sub(rf"^.*# \[{source}\]\n", "", text, flags=re.MULTILINE)
        text = re.sub(rf": {source}\.\w+", ": 0", text)
    return text
