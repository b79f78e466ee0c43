"""Small tables of posts, and reading them with the gazetteer's help, as the command does."""

from tests.schemas.readback import read_content
from tests.schemas.samples import as_csv
from tvgeo._jobs.tables import informed
from tvgeo_files.posts.rows.choices import Choices

KNOWING = {"geography": informed(Choices()).geography}


def read(tmp_path, table, **choices):
    content = (
        table if isinstance(table, bytes) else (table if isinstance(table, str) else as_csv(table)).encode()
    )
    return read_content(tmp_path, content, **KNOWING | choices)


def posts_by(count, **cells):
    """Rows by six authors. A function gives its column's value from the row's number."""
    plain = {"user": lambda n: f"u{n % 6}", "text": lambda n: f"bread no {n}"}
    return [
        {name: each(n) if callable(each) else each for name, each in (plain | cells).items()}
        for n in range(count)
    ]
