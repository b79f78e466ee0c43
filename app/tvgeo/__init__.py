"""Infer where people live from whom they talk to.

>>> import tvgeo
>>> tvgeo.locate([("ana", "bo")], {"ana": (52.52, 13.41)})["bo"].country
'DE'

The names in `__all__` are the whole public library. Read `tag` and `locate` first.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Geotagger",
    "InputError",
    "Location",
    "Settings",
    "count",
    "dispersion_km",
    "distance_km",
    "geometric_median",
    "gps_home",
    "locate",
    "profile_home",
    "report",
    "tag",
]

if TYPE_CHECKING:
    from tvgeo._library.count import count, report
    from tvgeo._library.geotagger import Geotagger
    from tvgeo._library.locate import Location, locate
    from tvgeo._library.parts import dispersion_km, distance_km, geometric_median, gps_home, profile_home
    from tvgeo._library.settings import Settings
    from tvgeo._library.tag import tag
    from tvgeo_schemas.errors import InputError
else:
    # numba takes a while to import, and the command line passes through here even for --help.
    _MODULES = {
        "Geotagger": "tvgeo._library.geotagger",
        "InputError": "tvgeo_schemas.errors",
        "Location": "tvgeo._library.locate",
        "Settings": "tvgeo._library.settings",
        "count": "tvgeo._library.count",
        "locate": "tvgeo._library.locate",
        "report": "tvgeo._library.count",
        "tag": "tvgeo._library.tag",
    }

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'tvgeo' has no attribute {name!r}")
        globals()[name] = getattr(import_module(_MODULES.get(name, "tvgeo._library.parts")), name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})
