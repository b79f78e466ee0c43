"""Errors that a user can mend. The command prints their message without a traceback."""


class TvgeoError(Exception):
    """Something is wrong with the input, the settings or the environment, such as a disk or a broker."""


class InputError(TvgeoError, ValueError):
    """A file, record or argument cannot be used. The message says where, why and what to do."""


def missing_extra(feature: str, extra: str) -> TvgeoError:
    """Return the error that says how to install an optional part of tvgeo that `feature` needs."""
    return TvgeoError(f"{feature} needs the {extra} extra; reinstall with it, as in pip install '.[{extra}]'")
