"""A state that is merged and divided again carries on as if nothing had happened."""

import random
from dataclasses import replace

import pytest
from msgspec import structs

from tests.stream.cluster import Cluster, post
from tests.stream.engine.test_properties import assert_published_is_current
from tests.stream.engine.test_weak_ties import feed_in_batches
from tests.stream.engine.test_window import WEEK_OF_ALL, a_month, keys
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import DeletePost, ForgetUser, HideUser, Profile, ProvideHome
from tvgeo_stream.folder.state_folder import StateFolder, assemble
from tvgeo_stream.state.layout import MANIFEST, RULES, encode

BRIEF = Settings(profile_days=9)


def regroup(source, target, folder):
    (folder / "scratch").mkdir(parents=True)
    assemble(folder, source.stores, folder / "scratch", 600)
    with StateFolder(folder) as merged:
        manifest, records = merged.divided(count := len(target.stores))
        for partition, key, value in records:
            target.stores[partition].write({key: value})
    for partition, store in enumerate(target.stores):
        store.write({MANIFEST: encode(structs.replace(manifest, partition=partition, partitions=count))})
    target.restart()


@pytest.mark.parametrize("settings", [BRIEF, WEEK_OF_ALL, replace(WEEK_OF_ALL, window_days=0)])
@pytest.mark.parametrize(("before", "after"), [(3, 2), (1, 4)])
def test_merged_divided_and_continued_equals_one_run(tmp_path, settings, before, after):
    rng = random.Random(before)
    posts = sorted(a_month(rng), key=lambda each: each.time_ms)
    early, late = posts[:550], posts[550:]
    notices = [ForgetUser("35"), HideUser("36", "protect", True, 1), HideUser("37", "protect", True, 1)]
    early += [
        *notices,
        ProvideHome("38", (59.9, 10.7)),
        Profile("99", "Nurse in Leeds"),
        *(DeletePost(each.id, each.user) for each in late[::20]),
    ]
    late += [HideUser("37", "protect", False, 2), *(DeletePost(each.id, each.user) for each in posts[:550:9])]
    late += [*posts[500:550], post("35", "38", day=30), post("99", day=30)]
    with (
        Cluster(tmp_path / "old", before, settings, rng) as old,
        Cluster(tmp_path / "new", after, settings) as new,
        Cluster(tmp_path / "one", after, settings) as one,
    ):
        for start in range(0, len(early), 50):
            old.feed(early[start : start + 50])  # and some news is still on its way
        regroup(old, new, tmp_path / "folder")
        for events in [], late:
            feed_in_batches(new, events, 50)
            feed_in_batches(one, events or early, 50)
            assert new.ties() == one.ties() != {}
            assert new.homes() == one.homes()
            assert new.published == one.published
            assert "35" not in new.published
            new.assert_equals_sweep()
            assert_published_is_current(new)
        if settings.window_days:
            assert keys(new) - {RULES} == keys(one)
