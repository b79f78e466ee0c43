"""What a state was built with, and the check that it is opened with the same."""

from dataclasses import asdict
from typing import Any

import msgspec

from tvgeo_core.settings import FOR_NEW_STATE, Settings, with_choices
from tvgeo_stream.state.layout import FORMAT_VERSION, MANIFEST, encode
from tvgeo_stream.state.partitioning import Partition
from tvgeo_stream.state.store import StateError, Store


class Manifest(msgspec.Struct, frozen=True):
    """The record of which partition a store holds, and of the settings and format that it was built with."""

    settings: Settings
    partition: int
    partitions: int
    places: str
    """The digest of the user's file of place names, or empty."""
    format: int = FORMAT_VERSION
    is_whole: bool = True
    """False while `tvgeo state push` is writing the other records, and for good if it was cut short."""


class _Versioned(msgspec.Struct):
    format: int


def read_manifest(store: Store) -> Manifest | None:
    """A store's manifest, or None for a new store. Raises StateError if the state cannot be used."""
    if (value := store.get(MANIFEST)) is None:
        return None
    version = msgspec.msgpack.decode(value, type=_Versioned).format
    if version > FORMAT_VERSION:
        raise StateError(
            f"{store.path} has state format {version}, and this tvgeo reads up to format {FORMAT_VERSION}; "
            "upgrade tvgeo to open it"
        )
    manifest = msgspec.msgpack.decode(value, type=Manifest)
    if not manifest.is_whole:
        raise StateError(
            "the changelog holds only part of a `tvgeo state push`; wait for it or, if it has stopped, "
            "delete the changelog topic, run `tvgeo topics create`, and push again"
        )
    return manifest


def settings_for(store: Store, chosen: dict[str, Any]) -> Settings:
    """The settings that the user chose, with the state's, or else the defaults, for the rest."""
    manifest = read_manifest(store)
    return with_choices(manifest.settings if manifest else FOR_NEW_STATE, chosen)


def claim(
    store: Store,
    writes: dict[bytes, bytes | None],
    settings: Settings,
    partition: Partition,
    places: str | None,
    *,
    change_settings: bool,
) -> Manifest:
    """Check that a store was built for this partition, settings and places, and put its manifest in `writes`.

    Returns its manifest until now. With `places` None the caller reads no posts, so any places will do.
    """
    stored = read_manifest(store)
    if places is None:
        places = stored.places if stored else ""
    wanted = Manifest(settings, partition.index, partition.count, places)
    if stored:
        _check(store, stored, wanted, change_settings=change_settings)
    if wanted != stored:  # which an older format is too: see `layout`
        writes[MANIFEST] = encode(wanted)
    return stored or wanted


def _check(store: Store, stored: Manifest, wanted: Manifest, *, change_settings: bool) -> None:
    if (stored.partition, stored.partitions) != (wanted.partition, wanted.partitions):
        raise StateError(
            f"{store.path} holds partition {stored.partition} of {stored.partitions}, not "
            f"{wanted.partition} of {wanted.partitions}; the number of partitions cannot change"
        )
    if not change_settings and (found := differences(stored, wanted)):
        raise StateError(
            f"{store.path} was built with {' and '.join(found)}; keep its settings, use a new "
            "state folder, or add --change-settings to recompute it"
        )


def differences(stored: Manifest, wanted: Manifest) -> list[str]:
    """A phrase for each setting, and for the places, that `stored` has and `wanted` does not."""
    old, new = asdict(stored.settings), asdict(wanted.settings)
    found = [f"{name}={old[name]} (not {new[name]})" for name in old if old[name] != new[name]]
    if stored.places != wanted.places:
        given = "another --places file" if wanted.places else "a --places file, which must be given again"
        found.append(given if stored.places else "no --places file")
    return found
