import json

import numpy as np
import pandas as pd

from tvgeo_files.posts.rows.choices import Choices
from tvgeo_files.posts.rows.held import dict_rows


def test_the_values_of_numpy_and_pandas_are_read_as_plain_ones():
    times = [np.datetime64("2024-05-01T12:00", "ns"), pd.Timestamp("2024-05-01T12:00+02:00")]
    post = {"ids": np.array([2**60, 7]), "times": times, "gaps": [pd.NA, pd.NaT, np.nan], "text": "a\ud83d"}
    ((_, record),) = dict_rows([post], Choices())
    assert json.loads(record) == {
        "ids": [2**60, 7],
        "times": ["2024-05-01T12:00:00", "2024-05-01T12:00:00+02:00"],
        "gaps": [None] * 3,
        "text": "a\ufffd",
    }
