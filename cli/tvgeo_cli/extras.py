"""Says how to get a part of tvgeo that was not installed."""

from tvgeo_schemas.errors import TvgeoError


def missing_extra(feature: str, extra: str) -> TvgeoError:
    return TvgeoError(f"{feature} needs the {extra} extra; reinstall with it, as in pip install '.[{extra}]'")
