import subprocess
import sys

import numpy as np
import pyarrow as pa

from tvgeo_core.arrays.keys import keys_of, keys_of_column, partition_of

ODD_IDS = ["007", "+7", "-7", "7.0", str(2**63), "1" * 20, "did:plc:abcdefgh", "abcdefgh", "zoë@example.org"]


def test_plain_numbers_are_their_own_keys():
    assert keys_of(["0", "7", str(2**63 - 1)]).tolist() == [0, 7, 2**63 - 1]


def test_other_ids_get_the_siphash_that_cpython_computes():
    program = f"for text in {ODD_IDS!r}: print(hash(text.encode()))"
    hashes = subprocess.check_output([sys.executable, "-c", program], env={"PYTHONHASHSEED": "0"}).split()
    assert keys_of(ODD_IDS).tolist() == [int(each) | -(2**63) for each in hashes]


def test_a_sliced_column_gives_the_same_keys_as_a_list():
    assert keys_of_column(pa.array(["1", *ODD_IDS, "2"])[1:]).tolist() == keys_of([*ODD_IDS, "2"]).tolist()


def test_ids_with_equal_low_bits_spread_over_partitions():
    sizes = np.bincount(partition_of(np.arange(6000) << 22, 6), minlength=6)
    assert sizes.min() > 900
