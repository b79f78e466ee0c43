"""Edge tables as other tools and people write them."""

import pytest

from tvgeo_files.tables import read_edges, read_homes


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("source_did,target_did\nida,kai\n", [("ida", "kai", 1)]),
        ("Vertex 1,Vertex 2,Relationship\nida,kai,Mentions\n", [("ida", "kai", 1)]),
        ("eva kai {'kind': 'a', 'weight': 2.5}\nkai lu {}\n", [("eva", "kai", 2.5), ("kai", "lu", 1)]),
        ("source,target,weight\nTotal,7,2\nida,kai,3\nTotal,,5\n", [("Total", "7", 2), ("ida", "kai", 3)]),
        ("source,target\nida,kai\ntotal,kai\n", [("ida", "kai", 1), ("total", "kai", 1)]),
    ],
)
def test_edge_tables_of_other_tools_are_read(tmp_path, content, edges):
    (tmp_path / "edges").write_text(content)
    assert [
        tuple(row.values()) for each in read_edges(tmp_path / "edges") for row in each.to_pylist()
    ] == edges


def test_a_total_under_homes_is_no_home(tmp_path):
    (tmp_path / "homes").write_text("user,lat,lon\nida,41,8\nTotal,41,8\n")
    assert [each["user"].to_pylist() for each in read_homes(tmp_path / "homes")] == [["ida"]]
