import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tvgeo_batch.sweep.shards import build_graph
from tvgeo_batch.sweep.table_snapshot import TableSnapshot
from tvgeo_core.arrays.keys import keys_of
from tvgeo_core.settings import Settings


def test_keys_map_back_to_the_ids_as_they_were_spelled(tmp_path):
    ids = ["7", "007", "-7", "zoë", "did:plc:abc", str(2**63), str(2**63 - 1), "0"]
    ids += [f"user{i}" for i in range(200)]
    edges = pa.table({"user_a": ids[1:] * 2, "user_b": ids[:-1] * 2})
    pq.write_table(edges, tmp_path / "edges.parquet", row_group_size=30)
    (tmp_path / "homes.csv").write_text("user,lat,lon\nloner,1,2\n007,3,4\n")
    snapshot = TableSnapshot(tmp_path / "edges.parquet", tmp_path / "homes.csv", Settings())

    [homes] = snapshot.homes(frozenset())
    graph = build_graph(snapshot.edges(), tmp_path)

    assert snapshot.ids_of(homes["user"]).to_pylist() == ["loner", "007"]
    assert snapshot.ids_of(keys_of(ids)).to_pylist() == ids
    assert sorted(graph.degrees()) == [1, 1] + [2] * (len(ids) - 2)
    assert snapshot.ids_of(np.empty(0, np.int64)).to_pylist() == []
