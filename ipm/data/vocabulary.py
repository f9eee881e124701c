"""The words in which people title their columns, and record that an animal was seen, was not seen, or was dead.

No list of words is complete. So these only help: the checks that use them also look at the pattern of the data.
"""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


STOCKS = _words(
    "stock species spp taxon population pop subpopulation subspecies ecotype dps scientific "
    "art bestand espece espèce especie espécie specie población poblacion população"
)
"""These words are in the title of a column that tells one population from another."""

PLACES = _words(
    "site area region location locality place colony zone sector stratum haulout island bay "
    "gebiet kolonie standort région colonie secteur lieu zona sitio colonia localidad región área lokalitet område"
)
SESSIONS = _words("session season period primary saison période temporada sesión sesong")
TRIPS = _words("trip campaign expedition cruise")
OTHER_GROUPS = _words("series method platform type sex age stage class group unit fishery fleet gear cause")
VERDICTS = _words("use used include included exclude excluded omit valid")
"""These words are in the title of a column that says which rows to analyse."""

QUALITIES = _words("reliable partial complete incomplete")
REMARKS = _words(
    "note comment remark source reference ref citation author doi url page table row record id file "
    "observer photographer camera by weather date time month day lat latitude lon long longitude "
    "quelle bemerkung bemerkungen kommentar datum fuente nota comentario observaciones fecha "
    "remarque commentaire référence kilde merknad dato"
)
"""These words end the title of a column that says who, when, where or on what authority."""

MAY_COUNT = _words("source record by")
"""These are among the `REMARKS`, but also end the titles of numbers of animals, such as 'Other sources'."""

KINDS_OF_ANIMAL = _words("age calf calves pup young juvenile immature grey gray adult male female sex")
SHARES = _words("share proportion prop fraction ratio pct percent percentage")
TOTALS = _words(
    "total totals subtotal sum all combined overall tot totale totalt totaal summe gesamt suma somme"
)
MEANS = _words("mean average avg moyenne mittel mittelwert media média promedio gjennomsnitt")

NO = _words("none nein non nei nej nee não")
"""These words mean no, beside those that every column of yes and no takes."""

_MET = "seen|found|detected|sighted|resighted|observed|located|present|captured|recaptured|caught|encountered"
_ALIVE = "alive|live|living|vivante?|viv[oa]|lebend|levend|levende"

ALIVE = re.compile(rf"(?<!not )\b({_ALIVE})\b")
SEEN = re.compile(rf"({_MET})$")
ABSENT = re.compile(r"(absente?|absence|ausente|abwesend|missing|missed|gone)\b")
"""These words may say that an animal was not seen, but as often speak of its calf, its tag or its photograph."""

NOT_SEEN = re.compile(
    rf"(not?|un|never) ?({_MET}|sighting|detection|capture|signal|contact)\b|{ABSENT.pattern}"
    r"|((non|pas) (vu|trouvé|observé)e?|no (vist|encontrad|observad)[oa]|nicht (gesehen|gefunden|beobachtet))\b"
)
DEAD = re.compile(
    r"\b(dead|deaths?|died|deceased|carcass(es)?|necrops\w+|killed|mortality|euthani\w+|drowned|stranded|stranding"
    r"|bycaught|harvested|mort[aeo]?|muert[oa]|cadavre|cad[aá]ver|totfund|dood|død)\b|^tot$"
)


def in_words(text: str) -> str:
    """Return text in lower case with one space between its words, so that 'SurveyArea' is 'survey area'."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", parted.casefold()))
