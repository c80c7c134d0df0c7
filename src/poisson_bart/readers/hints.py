"""What a column's name suggests that it holds."""

import re
import unicodedata

_COUNT = (
    "counts?|cnt|cases|casos|cas|falle|faelle|n|num|nb|freq|frequency|anzahl|events|tally|number"
)
_ABUNDANCE = "abundance|individuals?|organism|catch"
_SIGHTING = (
    "presen[ct]e?|presencia|occurrence|occ|pa|pres|detect(ed|ion)|observed|found|seen|occupied"
)
_WORDS = {
    "count": f"{_COUNT}|{_ABUNDANCE}",
    "amount": "incidents|incidence|deaths|admissions|total|calls|visits|value",
    "abundance": _ABUNDANCE,
    "sighting": _SIGHTING,
    "absence": "absen[ct]e?",
    "presence": f"{_SIGHTING}|absen[ct]e?|status",
    "clock": "time|hhmm",
    "date": "dates?|datetime|datum|fecha|data|onset|timestamp|.*[a-z]{3}date",
    "time": "time|t|ts|epoch|unix|when|days?|zeit|created|utc",
    # Whole numbers of these are counted off, not rounded to the nearest.
    "period": "years?|yr|ano|annee|jahr|months?|mes|weeks?|epiweek|days?|doy|yday|date|hours?|hr"
    "|minutes?|age|yyyymm|period",
    "month": "months?|mon|mo|mm|mes|mois|monat",
    "week": "weeks?|wk|isoweek|semana|semaine|woche|kw",
    "quarter": "quarter|qtr|q",
    "hour": "hours?|hr|h|hh|hora|heure|stunde",
    "julian": "julian|m?jd",
    "end": "end|ending|ended",
}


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


def _words(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", plain)]
