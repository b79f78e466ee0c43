"""The user's own polygons, and the files that the command writes."""

import csv
import json

import pyarrow.parquet as pq
import pytest
import shapely

import tvgeo
from tests.batch.counts.posts import HOUSTON, SANTA_ROSA, TEXAS, cells, crowd
from tests.command import in_this_process
from tests.command import tvgeo as command


def areas_file(folder, boxes, **more):
    features = [
        {
            "type": "Feature",
            "properties": {"ZONE": name},
            "geometry": shapely.geometry.mapping(shapely.box(*box)),
        }
        for name, box in boxes
    ]
    path = folder / "areas.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | more), "utf-8-sig")
    return path


def lines_file(folder, posts):
    (path := folder / "tagged.jsonl").write_text("".join(f"{json.dumps(each)}\n" for each in posts))
    return str(path)


def test_every_polygon_gets_a_row_and_an_answer_with_no_point_is_in_none(tmp_path):
    boxes = [("state", (-107, 25, -93, 37)), ("coast", (-96, 29, -95, 30)), ("empty", (0, 0, 1, 1))]
    boxes.append(("state", (-96, 29, -90, 30)))
    posts, summary = crowd(5) + crowd(6, TEXAS) + crowd(7, SANTA_ROSA), {}
    rows = tvgeo.count(posts, areas=areas_file(tmp_path, boxes), area_id="zone", on_summary=summary.update)
    assert cells(rows, "area", "posts") == [("state", 5), ("coast", 5), ("empty", 0)]
    assert (summary["counted"], summary["coarser"], summary["outside"]) == (5, 6, 7)


def test_a_point_on_a_border_counts_on_one_side(tmp_path):
    boxes = [("west", (-96, 29, HOUSTON["lon"], 30)), ("east", (HOUSTON["lon"], 29, -95, 30))]
    rows = tvgeo.count(crowd(5), areas=areas_file(tmp_path, boxes), area_id="ZONE")
    assert cells(rows, "posts") == [(5,), (0,)]


@pytest.mark.parametrize(
    ("box", "more", "area_id", "message"),
    [
        ((250_000, 3e6, 260_000, 4e6), {}, "ZONE", "not longitude and latitude; save the file in WGS 84"),
        ((29, -96, 30, -95), {}, "ZONE", "is the latitude first"),
        ((0, 0, 1, 1), {"crs": {"properties": {"name": "EPSG:27700"}}}, "ZONE", "not longitude and latitude"),
        ((0, 0, 1, 1), {}, None, "feature 1 has no 'id'.*: ZONE"),
    ],
)
def test_polygons_that_cannot_be_used_are_refused(box, more, area_id, message, tmp_path):
    with pytest.raises(tvgeo.InputError, match=message):
        tvgeo.count(crowd(1), areas=areas_file(tmp_path, [("a", box)], **more), area_id=area_id)


@pytest.mark.parametrize(("by", "has_dallas"), [("region", True), ("district", False)])
def test_geojson_has_the_shapes(by, has_dallas, tmp_path):
    in_this_process(
        "count", lines_file(tmp_path, crowd(5)), "-o", path := tmp_path / "counts.geojson", "--by", by
    )
    [feature] = json.loads(path.read_text())["features"]
    shape = shapely.geometry.shape(feature["geometry"])
    assert shapely.contains_xy(shape, [-95.36, -96.8, -90], [29.76, 32.78, 35]).tolist() == [
        True,
        has_dallas,
        False,
    ]
    assert feature["properties"]["users"] == 5


def test_codes_stay_text_and_no_text_becomes_a_formula(tmp_path):
    name = "=topic, or mood"
    tagged = lines_file(tmp_path, crowd(5, SANTA_ROSA, **{name: "=1+1"}) + crowd(5, SANTA_ROSA, **{name: -1}))
    for output in "counts.csv", "counts.parquet":
        in_this_process("count", tagged, "-o", tmp_path / output, "--by", "district", "--group", name)
    rows = list(csv.DictReader((tmp_path / "counts.csv").read_text().splitlines()))
    assert cells(rows, "area", f"'{name}") == [("06097", "-1"), ("06097", "'=1+1")]
    assert pq.read_table(tmp_path / "counts.parquet")["area"].to_pylist() == ["06097"] * 2


def test_the_report_needs_no_state_and_draws_the_users_own_areas(tmp_path):
    areas, page = areas_file(tmp_path, [("<coast>", (-96, 29, -95, 30))]), tmp_path / "report.html"
    in_this_process(
        "report", lines_file(tmp_path, crowd(5)), "-o", page, "--areas", areas, "--area-id", "ZONE"
    )
    assert "<title>&lt;coast&gt;: 5</title>" in page.read_text("utf-8")


def test_a_pipe_of_what_tag_wrote_is_counted_and_every_post_is_accounted_for():
    homes = ["Houston, TX"] * 5 + ["Ohio", "France", ""]
    table = "user,date,text,location\n" + "".join(
        f'u{at},2024-03-05,hi,"{each}"\n' for at, each in enumerate(homes)
    )
    done = command("count", "-", input=command("tag", "-", input=table).stdout + '{"cut off\n')
    assert cells(csv.DictReader(done.stdout.splitlines()), "area", "users") == [("US-OH", ""), ("US-TX", "5")]
    assert " ".join(done.stderr.split()).endswith(
        "read 8 posts counted 5 posts suppressed 1 post, in cells with fewer than 5 users coarser 1 post, "
        "with no region not located 1 post skipped 1 unreadable wrote 2 rows to standard output"
    )
