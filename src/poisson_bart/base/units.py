"""The units of time that rates can be given in."""

SECONDS_IN = {
    "second": 1,
    "minute": 60,
    "hour": 3_600,
    "day": 86_400,
    "week": 604_800,
    "year": 31_557_600,  # 365.25 days
}
