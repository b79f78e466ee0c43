"""Waits for a broker in slices, so that the caller can show signs of life, and give up."""

import threading
import time
from collections.abc import Callable
from concurrent import futures
from typing import TypeVar

from confluent_kafka import KafkaError, KafkaException

from tvgeo_stream.kafka.client.errors import is_passing

Pulse = Callable[[], None]
"""Called about once a second by whatever waits for a broker. It ends the wait by raising."""

SLICE_S = 1.0
_FIRST_PAUSE_S = 0.02
_Result = TypeVar("_Result")


def patiently(call: Callable[[float], _Result], *pulses: Pulse) -> _Result:
    """Call `call(timeout_s)` again after each passing error, less and less often, until a pulse raises."""
    pause_s = _FIRST_PAUSE_S
    while True:
        try:
            return call(SLICE_S)
        except KafkaException as failure:
            if not is_passing(failure.args[0]):
                raise
        time.sleep(pause_s)
        pause_s = min(2 * pause_s, SLICE_S / 2)
        for pulse in pulses:
            pulse()


def abandonable(call: Callable[[], _Result], *pulses: Pulse) -> _Result:
    """Make a call that may never return, in a thread that is left behind if a pulse ends the wait."""
    return result_of(in_background(call), *pulses)


def in_background(call: Callable[[], _Result]) -> futures.Future[_Result]:
    """Start a call in a thread that does not keep the process alive."""
    outcome: futures.Future[_Result] = futures.Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


def result_of(future: futures.Future[_Result], *pulses: Pulse) -> _Result:
    while not futures.wait([future], SLICE_S).done:
        for pulse in pulses:
            pulse()
    return future.result()


def deadline(patience_s: float) -> Pulse:
    """A pulse that raises a timeout once `patience_s` has passed."""
    until = time.monotonic() + patience_s

    def pulse() -> None:
        if time.monotonic() > until:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT, f"no progress in {patience_s:.0f} s"))

    return pulse
