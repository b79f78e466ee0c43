"""Errors that a user can mend. The command prints their message without a traceback.

Says how to get a part of tvgeo that was not installed.
"""


class TvgeoError(Exception):
    """Something is wrong with the input, the settings or the surroundings."""


class InputError(TvgeoError, ValueError):
    """A file, record or argument cannot be used. The message says where, why and what to do."""


def missing_extra(feature: str, extra: str) -> TvgeoError:
    return TvgeoError(f"{feature} needs the {extra} extra; reinstall with it, as in pip install '.[{extra}]'")
