"""The user's choices that every runtime passes on to its engines."""

from dataclasses import dataclass, field
from typing import Any

from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.settings import DEFAULT_TOLERANCE_KM
from tvgeo_stream.engine.engine import Engine
from tvgeo_stream.state.manifest import settings_for
from tvgeo_stream.state.store import Store


@dataclass(frozen=True)
class EngineOptions:
    """How to open a partition's state, and how to show its locations."""

    settings: dict[str, Any] = field(default_factory=dict)
    """The method's settings that the user gave. The state's own stand in for the rest."""
    change_settings: bool = False
    """Whether they may differ from the state's, which is then recomputed."""
    gazetteer: Gazetteer | None = None
    """For a caller that ingests posts. It must be the one that the state was built with."""
    geotags: GeotagFormat = field(default_factory=GeotagFormat)
    tolerance_km: float = DEFAULT_TOLERANCE_KM

    def new_engine(
        self, store: Store, cache_mb: int, partition: int = 0, partitions: int = 1, *, publishes: bool = False
    ) -> Engine:
        """An engine on that store. One that `publishes` also reports each change of a user's location."""
        return Engine(
            store,
            settings_for(store, self.settings),
            partition=partition,
            partitions=partitions,
            gazetteer=self.gazetteer,
            geotags=self.geotags,
            tolerance_km=self.tolerance_km,
            cache_mb=cache_mb,
            track_locations=publishes,
            change_settings=self.change_settings,
        )
