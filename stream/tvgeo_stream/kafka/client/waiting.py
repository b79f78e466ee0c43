"""Waits for a broker in slices, so that the caller can show signs of life, and give up."""

import threading
import time
from collections.abc import Callable
from concurrent import futures
from typing import TypeVar

from confluent_kafka import KafkaError, KafkaException

Pulse = Callable[[], None]
"""Called about once a second by whatever waits for a broker. It ends the wait by raising."""

SLICE_S = 1.0
_RETRY_PAUSE_S = 0.02
_Result = TypeVar("_Result")
_PASSING = {
    KafkaError._TIMED_OUT,
    KafkaError.COORDINATOR_LOAD_IN_PROGRESS,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.NOT_COORDINATOR,
}


def patiently(call: Callable[[float], _Result], *pulses: Pulse) -> _Result:
    """Call `call(timeout_s)` again after each retriable error, until it returns or a pulse raises."""
    while True:
        try:
            return call(SLICE_S)
        except KafkaException as failure:
            error = failure.args[0]
            if error.fatal() or error.txn_requires_abort():
                raise
            if not (error.retriable() or error.code() in _PASSING):
                raise
        time.sleep(_RETRY_PAUSE_S)
        for pulse in pulses:
            pulse()


def abandonable(call: Callable[[], _Result], *pulses: Pulse) -> _Result:
    """Make a call that may never return, in a thread that is left behind if a pulse ends the wait."""
    outcome: futures.Future[_Result] = futures.Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return result_of(outcome, *pulses)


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
