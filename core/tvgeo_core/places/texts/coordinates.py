"""Reads a position that a profile spells out, such as `ÜT: 51.50,-0.12` or `41°56'53"N 87°39'20"W`."""

import re

_MAX_LATITUDE = 80  # nobody tweets from the poles, but many say so
_SURE_DECIMALS = 3

_HINT = re.compile(r"[.°º](?<=\d.)").search
_ANGLE = r"""
    (?P<{0}_sign>[-−+])?(?P<{0}>\d{{1,3}}(?:\.\d+)?)
    (?:\ ?[°º]
        (?:\ ?(?P<{0}_minutes>[0-5]?\d(?:\.\d+)?)\ ?['′’]
            (?:\ ?(?P<{0}_seconds>[0-5]?\d(?:\.\d+)?)\ ?(?:["″”]|'')?)?
        )?
    )?"""
_LAT, _LON = _ANGLE.format("lat"), _ANGLE.format("lon")
_PAIRS = [
    re.compile(rf"(?<![\d.]){form}(?!\d|\.\d)", re.VERBOSE | re.IGNORECASE)
    for form in (
        rf"{_LAT}(?:\ *[,;]\ *|\ +)(?:lo?ng?[a-z]*[:=\ ]\ ?)?{_LON}(?!\ ?[°º]?\ ?[EW]\b)",
        rf"{_LAT}\ ?(?P<lat_side>[NS])[,;/\ ]*{_LON}\ ?(?P<lon_side>[EW])\b",
        rf"\b(?P<lat_side>[NS])\ ?{_LAT}[,;/\ ]*(?P<lon_side>[EW])\ ?{_LON}",
    )
]
_LABEL = re.compile(r"\W*(?:\w+:|lat[a-z]*[:=]?)?\W*", re.IGNORECASE)


def position_in(text: str) -> tuple[float, float] | None:
    """Latitude and longitude, if the text holds exactly one plausible pair."""
    if not _HINT(text):
        return None
    for pattern in _PAIRS:
        pairs = [pair for pair in pattern.finditer(text) if _is_meant(pair)]
        if pairs:
            lat, lon = _degrees(pairs[0], "lat"), _degrees(pairs[0], "lon")
            is_plausible = abs(lat) <= _MAX_LATITUDE and abs(lon) <= 180 and (lat, lon) != (0, 0)
            return (lat, lon) if is_plausible and len(pairs) == 1 else None
    return None


def _is_meant(pair: re.Match[str]) -> bool:
    """Dates, prices and times come in pairs too, so short bare numbers must be all that the text says."""
    if "lat_side" in pair.re.groupindex:
        return True
    decimals = min(len(pair["lat"].partition(".")[2]), len(pair["lon"].partition(".")[2]))
    if decimals >= _SURE_DECIMALS:
        return True
    rest = pair.string.replace(pair[0], "")
    return decimals > 0 and "," in pair[0] and _LABEL.fullmatch(rest) is not None


def _degrees(pair: re.Match[str], axis: str) -> float:
    degrees, minutes, seconds, sign = pair.group(axis, f"{axis}_minutes", f"{axis}_seconds", f"{axis}_sign")
    side = pair[f"{axis}_side"].upper() if "lat_side" in pair.re.groupindex else None
    size = float(degrees) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
    return -size if sign in ("-", "−") or side in ("S", "W") else size
