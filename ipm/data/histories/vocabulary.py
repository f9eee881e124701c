"""The words in which people record that an animal was seen, was not seen, or was dead.

No list of words is complete. So these only help: the checks that use them also look at the pattern of the data.
"""

import re

_MET = "seen|found|detected|sighted|resighted|observed|located|present|captured|recaptured|caught|encountered"
_ALIVE = "alive|live|living|vivante?|viv[oa]|lebend|levend|levende"

ALIVE = re.compile(rf"(?<!not )\b({_ALIVE})\b")
SEEN = re.compile(rf"({_MET})$")
NOT_SEEN = re.compile(
    rf"(not?|un|never) ?({_MET}|sighting|detection|capture|signal|contact)\b"
    r"|(absente?|absence|ausente|abwesend|missing|missed|gone|non vue?|no vist[oa]|nicht gesehen)\b"
)
DEAD = re.compile(
    r"\b(dead|deaths?|died|deceased|carcass(es)?|necrops\w+|killed|mortality|euthani\w+|drowned|stranded|stranding"
    r"|bycaught|harvested|mort[aeo]?|muert[oa]|cadavre|cad[aá]ver|totfund|dood|død)\b|^tot$"
)


def in_words(text: str) -> str:
    """Return text in lower case with one space between its words, as the patterns here expect it."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", parted.casefold()))
