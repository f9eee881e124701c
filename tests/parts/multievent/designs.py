"""Designs of marked animals, all for the file "a"."""

from ipm.parts.histories.multievent import Chance, MarksDesign

CJS = MarksDesign(
    ("alive",), (Chance("to", "alive", "alive"), Chance("seen", "alive", "1")), (("a", "", "alive"),)
)
TWO_SITES = MarksDesign(
    ("A", "B"),
    (
        *(Chance("to", state, target) for state in "AB" for target in "AB"),
        *(Chance("seen", state, state) for state in "AB"),
    ),
    (("a", "A", "A"), ("a", "B", "B")),
)
LIVE_DEAD = MarksDesign(("alive",), (*CJS.chances, Chance("found", "alive", "D")), CJS.first)
UNSURE_BREEDERS = MarksDesign(
    ("breeder", "resting"),
    (
        *(
            Chance("to", state, target)
            for state in ("breeder", "resting")
            for target in ("breeder", "resting")
        ),
        Chance("seen", "breeder", "B"),
        Chance("seen", "breeder", "U"),
        Chance("seen", "resting", "U"),
        Chance("found", "breeder", "D"),
        Chance("found", "resting", "D"),
        Chance("first", "a", "breeder", "U"),
        Chance("first", "a", "resting", "U"),
    ),
    (("a", "B", "breeder"),),
)
YOUNG_AND_OLD = MarksDesign(
    ("young", "old"),
    (Chance("to", "young", "old"), Chance("to", "old", "old"), Chance("seen", "old", "1")),
    (("a", "", "young"),),
)
