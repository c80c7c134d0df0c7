"""What a column's name suggests that it holds."""

import re
import unicodedata

_WORDS = {
    "count": "counts?|cnt|cases|casos|cas|falle|faelle|n|num|nb|freq|frequency|anzahl|events|tally"
    "|incidents|incidence|abundance|individuals|quantity|deaths|admissions|total|number",
    "presence": "presen[ct]e?|presencia|absen[ct]e?|occurrence|occ|pa|detect(ed|ion)|observed"
    "|found|status|occupied",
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
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", plain)
    pattern = "|".join(_WORDS[meaning] for meaning in meanings)
    return any(re.fullmatch(pattern, word.lower()) for word in words)
