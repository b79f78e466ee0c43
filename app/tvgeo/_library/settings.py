"""`tvgeo.Settings`, which remembers what its caller named, so that a state can supply the rest."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from tvgeo_core import settings as stored
from tvgeo_schemas.errors import InputError


class Settings(stored.Settings):
    """The method's numbers. A field that is left out shows the default for new state, and yields to an
    existing state's own value.
    """

    _named: dict[str, Any]

    if not TYPE_CHECKING:  # which sees the fields as the arguments

        def __init__(self, **named):
            super().__init__(**asdict(stored.with_choices(stored.FOR_NEW_STATE, named)))
            object.__setattr__(self, "_named", named)


def named_in(settings: Settings | None) -> dict[str, Any]:
    """The fields that the caller gave to a `settings` argument."""
    if not isinstance(settings, Settings | None):
        raise InputError(f"settings: expected tvgeo.Settings(...), not {settings!r:.60}")
    return dict(settings._named) if settings else {}
