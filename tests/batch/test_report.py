import os
import re
import shutil
from dataclasses import dataclass, field
from importlib.resources import files
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

import tvgeo
from tests.batch.counts.posts import SANTA_ROSA, crowd
from tests.batch.snapshots import MemorySnapshot, edges_of, homes_at
from tests.core import test_area_model as areas
from tests.stream.cluster import Cluster, post
from tvgeo_batch.counts.areas import AreasAtLevel
from tvgeo_batch.counts.labels import Label
from tvgeo_batch.evaluation import Dataset, Holdout
from tvgeo_batch.report.findings import Report, _experiment
from tvgeo_batch.report.frames import STEPS, CloseUp, WorldFrame, outline_of
from tvgeo_batch.report.maps import cells_in
from tvgeo_batch.report.shading import Shaded, shaded_maps
from tvgeo_batch.synthetic import World as SyntheticWorld
from tvgeo_core.places.positions.locator import spot_at
from tvgeo_core.records import ACTIVITY, HOME, Source
from tvgeo_core.settings import FOR_NEW_STATE
from tvgeo_core.snapshot import Rules
from tvgeo_schemas.events import HideUser

LISBON, OSLO, SUVA = (38.7251, -9.1498), (59.9127, 10.7461), (-18.1368, 178.4253)
HOSTILE = '</title><script>alert(1)</script><img src="http://127.0.0.1:9/x">' + "W" * 80


@dataclass
class SnapshotWithPosts(MemorySnapshot):
    posts: list = field(default_factory=list)

    def activity(self):
        return iter([np.array(self.posts, ACTIVITY)])


def report_of(snapshot, scratch, **options):
    return Report.of(Dataset.read(snapshot, scratch), Holdout(share=0.3), **options)


def living(*places):
    return np.array([(user, *place, Source.GPS) for user, place in enumerate(places)], HOME)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    world = SyntheticWorld(users=5000, seed=1)
    users = np.concatenate(list(world.truth()))["user"].tolist()
    snapshot = SnapshotWithPosts(
        np.concatenate(list(world.edges())),
        np.concatenate(list(world.homes())),
        posts=list(zip(users, np.random.default_rng(0).zipf(1.7, len(users)).tolist(), strict=True)),
    )
    return report_of(snapshot, tmp_path_factory.mktemp("scratch")), users


def test_the_page_has_every_part_and_no_user_id(world):
    report, users = world
    page = report.page("A world")
    assert re.findall("<h3>(.*?)</h3>", page) == [
        "Users by country",
        "Users per 100,000 people",
        "By country",
        "By source",
        "By activity",
        "By friends",
        "Error distribution",
        "By step",
        "By area",
        "Error against coverage, over γ",
        "Error against coverage, over confidence",
        "Calibration",
        "Calibration by bin",
        "Top cities",
        "Top regions",
    ]
    assert not set(re.findall(r"\d{6,}", page)) & set(map(str, users))
    assert not re.search(r"\b(nan|None|inf)\b", page)


def test_users_and_posts_are_counted_by_source(tmp_path):
    homes = homes_at(u1=LISBON, u2=OSLO)
    homes["source"][1] = Source.PROFILE
    snapshot = SnapshotWithPosts(
        edges_of((1, 3, 1), (4, 5, 1)), homes, posts=[(1, 2), (3, 30), (4, 4), (6, 1)]
    )
    census = report_of(snapshot, tmp_path).census
    assert census.users.by_source.tolist() == [3, 0, 1, 1, 1, 0, 0, 0]
    assert census.posts.by_source.tolist() == [5, 0, 2, 0, 30, 0, 0, 0]
    strict = report_of(snapshot, tmp_path, min_confidence=1).census
    assert strict.users.by_source.tolist() == [4, 0, 1, 1, 0, 0, 0, 0]


def test_a_hidden_user_and_their_posts_are_not_counted(tmp_path):
    with Cluster(tmp_path) as cluster:
        cluster.run([post("1"), post("2"), post("2")])
        cluster.run([HideUser("2", "protect")])
        census = report_of(cluster.snapshot(), tmp_path).census
    assert (census.users.total, census.posts.total) == (1, 1)


def test_a_place_with_four_users_is_neither_named_nor_drawn(tmp_path):
    def page_with(*others):
        return report_of(MemorySnapshot(edges_of(), living(*[LISBON] * 5, *others)), tmp_path).page("")

    page = page_with(*[OSLO] * 4)
    assert ("Lisbon" in page, "Portugal" in page, "Oslo" in page, "Norway" in page) == (
        True,
        True,
        False,
        False,
    )
    assert page == page_with(*[SUVA] * 4)
    assert "Norway" in page_with(*[OSLO] * 5)


def test_no_level_of_activity_has_fewer_than_five_users(tmp_path):
    posts = list(enumerate([1] * 6 + [2] * 2 + [7] * 5 + [5000]))
    groups = report_of(SnapshotWithPosts(edges_of(), living(), posts=posts), tmp_path).census.by_posts
    assert [(group.label, group.total) for group in groups] == [("1", 6), ("2+", 8)]


def test_an_error_that_rests_on_fewer_than_five_users_is_not_shown(tmp_path):
    snapshot = MemorySnapshot(edges_of((0, 1, 1)), living(LISBON, OSLO))
    report = report_of(snapshot, tmp_path)
    assert report.evaluation.located == 1
    assert f"{report.evaluation.median_error_km:,.0f}" not in report.page("")


@pytest.mark.parametrize("frame", [WorldFrame(), CloseUp(-18, 179, 2400)])
def test_a_cell_lies_where_its_users_are_even_at_the_antimeridian(frame):
    rng = np.random.default_rng(0)
    for lat, lon in zip(
        rng.uniform(-22, -14, 50), (rng.uniform(175, 185, 50) + 180) % 360 - 180, strict=True
    ):
        (centre,) = cells_in(frame, np.full(5, lat), np.full(5, lon)).centres
        x, y = frame.project(np.array(lat), frame.near(np.array(lon)))
        assert np.hypot(*(centre - (x, y))) <= 5.001


@pytest.mark.parametrize(("authors", "is_kept"), [(100, True), (200, False)])
def test_coverage_uses_the_states_own_models_until_its_authors_have_changed(authors, is_kept):
    model = files("tvgeo_core").joinpath("data/learned-all-model.json").read_bytes()
    rules = Rules(model, areas=areas.learned(areas.authors((100, "PT", "pt", ""))).encode())
    clues = areas.authors((authors, "PT", "pt", ""))
    dataset = SimpleNamespace(
        snapshot=SimpleNamespace(rules=rules), graph=areas.NO_GRAPH, homes=living(), clues=clues
    )
    assert (_experiment(dataset, FOR_NEW_STATE, 0.7).method.model == model) == is_kept


def test_with_no_homes_the_page_says_why_there_is_no_accuracy(tmp_path):
    page = report_of(MemorySnapshot(edges_of((1, 2, 1)), living()), tmp_path).page("")
    assert "no user has a known home" in page
    assert "the map is empty" in page
    assert "By activity" not in page


def titles(page):
    return re.findall("<title>(.*?)</title>", page)[1:]


def test_tagged_posts_give_maps_by_count_and_by_rate_and_no_trace_of_a_small_area(tmp_path):
    posts = crowd(5, text="flu") + crowd(15, first=5)
    page = tvgeo.report(posts + crowd(4, SANTA_ROSA, first=50), tmp_path / "report.html", match="flu")
    assert titles(page)[:3] == ["Texas, US: 20", "Texas, US: 0.069", "Texas, US: 25%"]
    assert page == (tmp_path / "report.html").read_text("utf-8")
    assert page == tvgeo.report(posts + crowd(4, SANTA_ROSA | {"region": "Ohio"}, first=50), match="flu")


def test_a_small_period_cannot_be_told_from_the_areas_total():
    days = [crowd(users, time=f"2024-03-0{day}", first=20 * day) for day, users in enumerate([9, 0, 6, 2], 1)]
    page = tvgeo.report([each for day in days for each in day], per="day")
    assert titles(page)[2:] == ["2024-03-01: 9", "2024-03-03: withheld", "2024-03-04: withheld"]


@pytest.mark.parametrize(
    ("code", "lat", "lon"), [("FR", 47, 2), ("RU", 66.5, -175), ("RU", 60, 90), ("MC", 43.74, 7.41)]
)
def test_a_country_has_its_own_outline(code, lat, lon):
    assert outline_of(code).distance(shapely.Point(lon, lat)) < 0.02


@pytest.mark.parametrize("state", ["US|Colorado", "US|Nebraska", "IE|Leinster"])
def test_a_region_is_drawn_without_its_parts(state):
    states = AreasAtLevel("region")
    assert states.shape(states.number(state), rough=True).geom_type == "Polygon"


def test_a_shaded_area_lies_where_it_should_even_at_the_antimeridian():
    boxes = {"west": shapely.box(178, -18, 179, -17), "east": shapely.box(-180, -20, -179, -19)}
    [card] = shaded_maps([Shaded(Label(name, name), box, 5) for name, box in boxes.items()], "area", 5)
    paths = {name: path for path, name in re.findall(r'd="([^"]*)" class="area[^>]*><title>(\w+)', card)}
    steps = (np.array(re.findall(r"-?\d+", paths[name]), float).reshape(-1, 2) for name in boxes)
    west, east = (each.cumsum(axis=0) / STEPS for each in steps)
    assert (west.min(axis=0) > 0).all() and (west.max(axis=0) < east.min(axis=0)).all()
    assert (east.max(axis=0) < (520, 340)).all()


@pytest.mark.parametrize(("populations", "maps"), [([9000, None, None], 1), ([9000, 9000, None], 2)])
def test_there_is_no_map_of_rates_if_most_populations_are_unknown(populations, maps):
    areas = [Shaded(Label("a", "a", None, each), shapely.box(0, 0, 1, 1), 5) for each in populations]
    assert len(list(shaded_maps(areas, "region", 5))) == maps


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("Chromium is not installed; install it, or name it in CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.mark.browser
@pytest.mark.parametrize(
    ("width", "kind"), [(1280, "state"), (920, "state"), (340, "state"), (340, "empty"), (340, "tagged")]
)
def test_a_browser_shows_it_with_no_request_error_or_overflow(browser, world, tmp_path, width, kind):
    report = report_of(MemorySnapshot(edges_of(), living()), tmp_path) if kind == "empty" else world[0]
    path = tmp_path / "report.html"
    path.write_text(report.page(HOSTILE, note=HOSTILE), "utf-8")
    if kind == "tagged":
        posts = crowd(5, SANTA_ROSA) + crowd(5, SANTA_ROSA | {"region": HOSTILE})
        tvgeo.report(posts, path, title=HOSTILE, match=HOSTILE)
    requests, errors = [], []
    with browser.new_page(viewport={"width": width, "height": 800}) as page:
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(path.as_uri())
        for summary in page.locator("summary").all():
            summary.click()
        overflowing = page.eval_on_selector_all(
            "html, .card, .table, .tiles li",
            "boxes => boxes.filter(box => box.scrollWidth > box.clientWidth).map(box => box.innerText)",
        )
        assert (requests, errors, overflowing) == ([path.as_uri()], [], [])
        assert page.title() == page.inner_text("h1") == HOSTILE
        assert page.locator("script, img").count() == 0
        assert page.locator(".land").first.bounding_box()["width"] > 0.6 * min(width, 1120)
        assert bool(page.locator(".cells, .area").count()) == (kind != "empty")


@pytest.mark.parametrize(
    ("country", "lat", "lon"), [("UA", 45.2, 34.2), ("GF", 4.0, -53.0), ("SO", 9.6, 46.0)]
)
def test_land_is_shaded_by_the_country_that_its_posts_count_towards(country, lat, lon):
    assert spot_at(lat, lon).area.country == country
    holders = [
        code for code in ("UA", "RU", "GF", "FR", "SO") if shapely.contains_xy(outline_of(code), lon, lat)
    ]
    assert holders == [country]


def test_a_match_that_no_post_has_is_drawn_in_the_palest_shade():
    posts = [{"id": n, "user": f"u{n}", "text": "hi", "profile": "Leeds, UK"} for n in range(6)]
    page = tvgeo.report(tvgeo.tag(posts), match="flood", by="country")
    shares = page[page.index("Share of posts with") :]
    assert set(re.findall(r"shade-\d", shares)) == {"shade-0"} and "0% or more" not in shares
