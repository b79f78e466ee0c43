"""Runs sweeps unattended: on a schedule, and with retries."""

import logging
import signal
import time
from collections.abc import Callable
from typing import NoReturn

from tvgeo_schemas.errors import TvgeoError

FIRST_RETRY_S = 10

_log = logging.getLogger(__name__)


def repeat(sweep: Callable[[], None], every_s: float) -> NoReturn:
    """Start a sweep at each interval until SIGTERM. After a failure, retry sooner and back off."""
    signal.signal(signal.SIGTERM, _stop)
    failures = 0
    while True:
        started = time.monotonic()
        try:
            sweep()
        except Exception as error:
            failures += 1
            pause_s = min(FIRST_RETRY_S * 2 ** (failures - 1), every_s)
            _log.error(
                "sweep failed (%d in a row), retrying in %g s: %s",
                failures,
                pause_s,
                error,
                exc_info=not isinstance(error, TvgeoError),
                extra={"failures": failures},
            )
        else:
            failures = 0
            pause_s = max(started + every_s - time.monotonic(), 0)
        time.sleep(pause_s)


def _stop(*_: object) -> NoReturn:
    """Unwind, so that a transaction is aborted, Dask stops and temporary files go."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise SystemExit(0)
