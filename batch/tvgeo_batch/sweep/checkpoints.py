"""Keeps the calibration and each finished step on disk, so that a sweep that stops can carry on."""

import hashlib
import zlib
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from tvgeo_batch.sweep.workspace import append, mapped
from tvgeo_core.areas.clues import Clues
from tvgeo_core.arrays.kernels import Records, Singles
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.rows import WIDTH
from tvgeo_core.model.training import Calibration
from tvgeo_core.settings import Settings


class Step(msgspec.Struct, frozen=True):
    """What one step achieved. Step 0 places the homes."""

    number: int
    seconds: float
    variation_km: float
    """The weighted length of all edges whose ends are both located."""
    located: int
    """Among the users with an edge."""


class _Receipt(msgspec.Struct, frozen=True):
    """Written after a step's rows. The checksum exposes rows that a power cut left unwritten."""

    fingerprint: str
    crc32: int
    step: Step


class Checkpoints:
    """Saves and loads the rows of each finished step.

    On opening, it keeps the intact steps that match `fingerprint` and `model`, and removes all others.
    """

    def __init__(self, folder: Path, fingerprint: str, model: bytes | None) -> None:
        self._folder = folder
        self._fingerprint = _with_model(fingerprint, model)
        self.steps: list[Step] = []
        while step := self._verified(len(self.steps)):
            self.steps.append(step)
        wanted = {path for step in self.steps for path in self._paths(step.number)}
        for path in set(folder.glob("step-*")) - wanted:
            path.unlink()

    def save(self, step: Step, rows: Singles) -> None:
        rows_path, receipt_path = self._paths(step.number)
        append(rows_path, rows)
        receipt_path.write_bytes(msgspec.json.encode(_Receipt(self._fingerprint, _crc32(rows), step)))
        self.steps.append(step)

    def rows(self, number: int) -> Singles:
        return mapped(self._paths(number)[0], np.float32).reshape(-1, WIDTH)

    def _paths(self, number: int) -> tuple[Path, Path]:
        return self._folder / f"step-{number}.rows", self._folder / f"step-{number}.json"

    def _verified(self, number: int) -> Step | None:
        try:
            receipt = msgspec.json.decode(self._paths(number)[1].read_bytes(), type=_Receipt)
            sound = receipt.fingerprint == self._fingerprint and receipt.crc32 == _crc32(self.rows(number))
        except (FileNotFoundError, ValueError):
            return None
        return receipt.step if sound else None


def remembered_calibration(
    folder: Path, fingerprint: str, stored: bytes | None, calibrate: Callable[[], Calibration | None]
) -> Calibration | None:
    """Return the calibration saved for this fingerprint and stored model, or else calibrate and save that.

    Calibrating takes half as long as all the steps or more, and the same input gives the same model.
    """
    path, key = folder / "calibration.json", _with_model(fingerprint, stored)
    with suppress(FileNotFoundError, msgspec.DecodeError):
        saved = msgspec.json.decode(path.read_bytes(), type=dict[str, Calibration | None])
        if key in saved:
            return saved[key]
    calibration = calibrate()
    path.write_bytes(msgspec.json.encode({key: calibration}))
    return calibration


def fingerprint_of(graph: Graph, homes: Records, clues: Clues | None, settings: Settings) -> str:
    """A digest of all that the rows depend on, apart from the model."""
    arrays: list[NDArray[Any]] = [graph.users, homes.view(np.uint8)]
    arrays += clues.seeds(graph.users) if clues else []
    arrays += [array for each in graph.shards for array in (each.indptr, each.neighbours, each.weights)]
    about = version("tvgeo"), WIDTH, settings, [len(array) for array in arrays]
    digest = hashlib.sha256(repr(about).encode())
    for array in arrays:
        digest.update(array.data)
    return digest.hexdigest()


def _with_model(fingerprint: str, model: bytes | None) -> str:
    return hashlib.sha256(fingerprint.encode() + (model or b"")).hexdigest()


def _crc32(rows: Singles) -> int:
    return zlib.crc32(rows.ravel().data)
