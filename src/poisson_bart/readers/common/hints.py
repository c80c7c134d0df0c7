"""What a column's name suggests that it holds."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

_COUNT = "counts?|cnt|cases|casos|cas|fae?lle|n|num|nb|freq|frequency|anzahl|events|tally|number"
_ABUNDANCE = "abundance|individuals?|organism|catch"
_SIGHTING = "presen[ct]e?s?|presencia|occurrences?|occ|pa|pb|pr|pres(abs)?|detect(ed|ion)|observed"
_SIGHTING += "|found|seen|occupied"
_LABEL = "id|no|code|unnamed|[ck]amera|station|site|location|trap|device|plot|observer|deployment"
_WORDS = {
    "count": f"{_COUNT}|{_ABUNDANCE}",
    "amount": "incidents|incidence|deaths|admissions|total|calls|visits|value",
    "abundance": _ABUNDANCE,
    "sighting": _SIGHTING,
    "absence": "absen[ct]e?|blank",
    "presence": f"{_SIGHTING}|absen[ct]e?|status",
    "clock": "time|hhmm|hora|heure|uhrzeit",
    "date": "dates?|datetime|datum|fecha|data|onset|timestamp|.*[a-z]{3}date|reported|occurred",
    "time": "time|t|ts|epoch|unix|when|days?|zeit|created|utc",
    # Whole numbers of these are counted off, not rounded to the nearest.
    "period": "years?|yr|ano|annee|jahr|months?|mes|weeks?|epiweek|days?|doy|yday|date|hours?|hr"
    "|minutes?|age|yyyymm|period",
    "age": "age",
    "month": "months?|mon|mo|mm|mes|mois|monat",
    "week": "(iso|epi|year)?weeks?|wk|yyyyww|semana|semaine|woche|kw",
    "quarter": "quarter|qtr|q",
    "hour": "hours?|hr|h|hh|hora|heure|stunde",
    "ordinal": "doy|yday|dayofyear|jday|julian",
    "year": "years?|yr|yyyy|ano|annee|jahr",
    "day": "days?|dd|dia|jour|tag",
    "julian": "julian|m?jd",
    "name": "name|nombre|nome?|naam|label",
    "people": "pop|population|people|persons|inhabitants|residents|births",
    "start": "start(ed)?|begin|from|earliest|setup|deployed|installed",
    "end": "end|ending|ended|to|stop|until|latest|retriev(al|ed)|removed",
    "species": "species|spp?|spid|taxa|taxon|sci(entific)?(name)?|vernacular|especie|espece",
    "record": "observation|common|blank|label",  # what a camera's record is of
    "holiday": r"\w*(day|tag)s?|feri\w+|festi\w+|public|bank|christmas|easter|match|game|event",
    "utc": "utc|gmt",
    "effort": "effort|hours|nights|days|traps|cameras|observers|trials|duration|weight|share",
}


@lru_cache(maxsize=4096)
def suggests(name: str, *meanings: str) -> bool:
    """Whether a word of the name has one of these meanings, which are the keys of `_WORDS`."""
    pattern = "|".join(_WORDS[meaning] for meaning in meanings)
    return any(re.fullmatch(pattern, word) for word in _words(name))


def is_count_name(name: str) -> bool:
    """Whether the name is that of a count of events, as "new_cases" is and "case_number" is not."""
    word = f"({_COUNT}|new|daily|weekly|total|of|confirmed|reported)"
    phrase = " ".join(_words(name)).replace("case count", "cases").replace("event count", "events")
    is_count = re.fullmatch(f"({word} )*({_COUNT})", phrase)
    return bool(is_count) and phrase not in ("number", "num", "frequency")


def is_label_name(name: str) -> bool:
    """Whether the name is that of an identifier, as "camera_id" is and "camera_days" is not."""
    return _made_of(name, _LABEL)


def is_presence_name(name: str) -> bool:
    """Whether the name is that of a mark of presence, as "occ" is and "road_present" is not."""
    is_whole = _made_of(name, f"{_SIGHTING}|absen[ct]e?|abs?|is|status|species|or")
    return is_whole and suggests(name, "sighting", "absence")


def is_species_name(name: str) -> bool:
    """Whether it names the species recorded, as "sp_code" is and "tree_species" is not."""
    words = f"{_WORDS['species']}|name|id|code|key|accepted|latin|common"
    return _made_of(name, words) and suggests(name, "species", "record")


def _made_of(name: str, words: str) -> bool:
    return bool(re.fullmatch(f"(({words}) ?)+", " ".join(_words(name))))


def range_ends(names: Sequence[str]) -> list[str]:
    """The names that suggest a start and then those that suggest an end, if there are both."""
    starts, ends = ([it for it in names if suggests(it, side)] for side in ("start", "end"))
    return starts + ends if starts and ends and starts != ends else []


def time_parts(names: Sequence[str], dated: Sequence[Any]) -> list[str]:
    """The columns that seem to hold one time: a year, month and day, or a date; and its clock.

    `dated` is true for each that holds dates or times.
    """
    dates = [name for name, is_dated in zip(names, dated, strict=True) if is_dated]
    plain = [name for name in names if name not in dates]
    parts = [it for it in dates if not suggests(it, "clock", "hour")][:1]
    if not parts:
        steps = [["year"], ["month", "week", "quarter", "ordinal"], ["day"]]
        found = (next((it for it in plain if suggests(it, *step)), "") for step in steps)
        parts = list(dict.fromkeys(itertools.takewhile(bool, found)))
    clocks = [it for it in names if it not in parts and suggests(it, "clock", "hour")]
    return parts + clocks[:1] if parts else []


def _words(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", plain)]
