"""Options of the commands that run unattended: where their metrics are served, and how they log."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from tvgeo._cli.options.declaring import option
from tvgeo._cli.options.kafka import OptionalKafka

_option = partial(option, panel="Monitoring")


@dataclass(frozen=True)
class Monitoring:
    """How a process tells its operators what it is doing."""

    metrics_listen: Annotated[
        str | None,
        _option(
            "--metrics-listen HOST:PORT",
            "Where to serve /metrics, /healthz and /readyz.",
            show_default="127.0.0.1:9464, or a free port if that is taken",
        ),
    ] = None
    log_format: Annotated[Literal["text", "json"], _option("--log-format", "Lines of text, or of JSON.")] = (
        "text"
    )
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"],
        _option("--log-level", "The least important messages to log."),
    ] = "info"

    def start_logging(self, kafka: OptionalKafka, secret: str | None = None) -> None:
        """From now on, log with neither Kafka's secrets nor this one."""
        from tvgeo_stream.monitoring import logs

        secrets = [] if kafka.brokers is None else logs.secrets_in(kafka.connection.properties)
        logs.set_up_logging(self.log_format, self.log_level, secrets=[secret or "", *secrets])
