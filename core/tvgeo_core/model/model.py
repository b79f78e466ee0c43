"""What calibration learns, as validated and versioned JSON: a neural net's weights and a grid of density."""

import math
import zlib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal, Self

import msgspec
import numpy as np

from tvgeo_core.method import paper
from tvgeo_core.method.learned import candidates
from tvgeo_core.method.neighbourhoods import CLOSE_KM, RIGHT_KM
from tvgeo_core.method.weak import candidates as weak_candidates
from tvgeo_core.model.density import shares_of
from tvgeo_core.model.neural_net import NeuralNet
from tvgeo_core.settings import Settings
from tvgeo_schemas.errors import InputError

VERSION = 1
"""Raise it, and rebuild the default models, when a feature changes its meaning."""
FEATURES = {
    ("paper", "paper"): paper.FEATURES,
    ("paper", "all"): paper.FEATURES,
    ("learned", "paper"): candidates.FEATURES,
    ("learned", "all"): weak_candidates.FEATURES,
}
"""By method and evidence."""
RADII_KM = {"paper": (RIGHT_KM,), "learned": (RIGHT_KM, CLOSE_KM)}
"""A net has an output for each: the probability that the home is within it."""
_MAX_BYTES = 1 << 20
_DECIMALS = 4

_Weight = Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]


class _Header(msgspec.Struct):
    version: int


class Model(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """A trained model as it is stored. Making one checks that its parts fit together."""

    version: int
    method: Literal["paper", "learned"]
    evidence: Literal["paper", "all"] = "paper"
    gamma_km: float | None
    """What it was trained with. None is infinity, which JSON lacks."""
    features: list[str]
    hidden: Annotated[list[list[_Weight]], msgspec.Meta(min_length=1, max_length=256)]
    output: list[list[_Weight]]
    density: bytes

    def __post_init__(self) -> None:
        if self.features != list(FEATURES[self.method, self.evidence]):
            raise ValueError(f"its features are not those of the {self.method} method")
        if {len(unit) for unit in self.hidden} != {len(self.features) + 1}:
            raise ValueError("each hidden unit needs a weight for each feature, and a bias")
        if [len(output) for output in self.output] != [len(self.hidden) + 1] * len(RADII_KM[self.method]):
            raise ValueError("each output needs a weight for each hidden unit, and a bias")
        try:
            shares_of(self.density)
        except (zlib.error, ValueError):
            raise ValueError("its density grid is damaged") from None

    @classmethod
    def of(cls, settings: Settings, net: NeuralNet, density: bytes) -> Self:
        return cls(
            version=VERSION,
            method=settings.method,
            evidence=settings.evidence,
            gamma_km=None if math.isinf(settings.gamma_km) else float(settings.gamma_km),
            features=list(FEATURES[settings.method, settings.evidence]),
            hidden=net.hidden.astype(np.float64).round(_DECIMALS).tolist(),
            output=net.output.astype(np.float64).round(_DECIMALS).tolist(),
            density=density,
        )

    def net(self) -> NeuralNet:
        parts = list(FEATURES[self.method, self.evidence].values()), self.hidden, self.output
        return NeuralNet(*(np.array(part, np.float32) for part in parts))

    def encode(self) -> bytes:
        return msgspec.json.encode(self) + b"\n"

    def suits(self, settings: Settings) -> bool:
        """Whether the model can be used with these settings.

        γ must match for the paper's method, where it decides who is located. It has no say in the learned
        method's choice.
        """
        gamma_km = math.inf if self.gamma_km is None else self.gamma_km
        is_alike = (self.method, self.evidence) == (settings.method, settings.evidence)
        return is_alike and (self.method == "learned" or gamma_km == settings.gamma_km)


def decode(data: bytes, source: str = "the stored model") -> Model | None:
    """Parse a model, or return None if it is in another release's format. Raises InputError if damaged."""
    try:
        if msgspec.json.decode(data, type=_Header).version != VERSION:
            return None
        return msgspec.json.decode(data, type=Model)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{source}: not a tvgeo model ({error}); `tvgeo calibrate` makes one") from None


@cache
def default_model(method: str, evidence: str = "paper") -> Model:
    """The shipped model, which scripts/build_default_models.py trains on synthetic worlds."""
    path = files("tvgeo_core") / "data" / default_file_name(method, evidence)
    return msgspec.json.decode(path.read_bytes(), type=Model)


def default_file_name(method: str, evidence: str) -> str:
    return f"{method}-model.json" if evidence == "paper" else f"{method}-{evidence}-model.json"


def read_model(path: Path, settings: Settings) -> bytes:
    """Read and check a model file that the user named.

    An unsuitable one raises InputError, since the user would not want the default used in its place.
    """
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot read the model: {error.strerror}") from None
    model = decode(data, str(path))
    if model is None:
        raise InputError(f"{path}: the model is from another release; run `tvgeo calibrate` again")
    if not model.suits(settings):
        gamma = "inf" if model.gamma_km is None else f"{model.gamma_km:g}"
        raise InputError(
            f"{path}: the model is for --method {model.method} --gamma {gamma} --evidence {model.evidence}; "
            "use those, or run `tvgeo calibrate` with yours"
        )
    return data
