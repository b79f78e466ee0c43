"""The partition engine: a batch of events and messages in; state writes, messages and output out.

    events ─▶ ledger ─▶ mentions ─▶ friends ─▶ propagation ─▶ tagging
                 └────▶ homes ─────────────────────┘

It reads no clock and opens no socket, and it only reads its store. A runtime makes the effects durable.
Read `engine.py` first.
"""

from tvgeo_stream.engine.engine import Effects, Engine, Stats
from tvgeo_stream.engine.options import EngineOptions
from tvgeo_stream.engine.partitions.messages import messages_of

__all__ = ["Effects", "Engine", "EngineOptions", "Stats", "messages_of"]
