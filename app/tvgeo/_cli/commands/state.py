"""`tvgeo state pull` and `push` move a state between a Kafka deployment and a folder."""

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.kafka import Kafka
from tvgeo_core.settings import DEFAULT_MEMORY_MB
from tvgeo_schemas.plurals import counted


def pull(*, state: options.State, memory_mb: options.MemoryMb = DEFAULT_MEMORY_MB, kafka: Kafka) -> None:
    """Make a new state folder from a deployment, which need not stop.

    It is a backup, and `export`, `evaluate` and `report` work on it.
    """
    from tvgeo._cli.display import summaries
    from tvgeo._jobs.pull import pull_state

    partitions, stats = pull_state(kafka.connection, state, memory_mb, terminal)
    terminal.summarise(
        {"pulled": f"{counted(partitions, 'partition')} into {state}"} | summaries.of_state(stats)
    )


def push(*, state: options.State, memory_mb: options.MemoryMb = DEFAULT_MEMORY_MB, kafka: Kafka) -> None:
    """Load a state folder into new topics, with any number of partitions.

    Run it after `topics create`, and start the workers when it has finished.
    """
    from tvgeo._cli.display import summaries
    from tvgeo_stream.folder.state_folder import StateFolder
    from tvgeo_stream.kafka.topics.loading import Loader

    with StateFolder(state, memory_mb=memory_mb) as folder, kafka.cluster_for("state push") as cluster:
        loader = Loader(cluster)
        with terminal.progress("Pushing", None) as done:
            records = loader.load(*folder.divided(loader.partitions), done)
    where = f"{counted(loader.partitions, 'partition')} of {kafka.connection.topics.changelog}"
    terminal.summarise(
        {"pushed": f"{counted(records, 'record')} to {where}"} | summaries.of_state(folder.engine.stats)
    )
