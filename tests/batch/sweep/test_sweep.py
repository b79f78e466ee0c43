from dataclasses import replace

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from tests.batch.snapshots import MemorySnapshot, corrected_rows, edges_of, homes_at, rows_in_memory, towns
from tvgeo_batch.sweep.homes import pruned_names
from tvgeo_batch.sweep.sweep import sweep
from tvgeo_core.method.rows import DISPERSION_KM
from tvgeo_core.records import Source
from tvgeo_core.settings import Settings
from tvgeo_core.snapshot import ProfileChecks, Trajectories

BERLIN, POTSDAM, PARIS = (52.52, 13.405), (52.39, 13.06), (48.857, 2.352)


def km(a, b):
    return Geodesic.WGS84.Inverse(*a, *b)["s12"] / 1000


def stored_after_a_sweep(snapshot, folder):
    [all_users] = sweep(snapshot, folder).corrections()
    return Trajectories(all_users.users, np.arange(1, len(all_users.users) + 1), all_users.rows)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_first_sweep_gives_everyone_the_trajectory_that_the_library_computes(tmp_path, threads):
    snapshot = towns(6000)

    result = sweep(snapshot, tmp_path, threads=threads, calibrate=False)

    assert len(result.graph.shards) > 1
    assert corrected_rows(result).tobytes() == rows_in_memory(snapshot, result.rules.model).tobytes()
    assert not any(each.versions.any() for each in result.corrections())
    assert result.drift.missing == result.steps[-1].located


def test_an_empty_snapshot_needs_no_correction(tmp_path):
    result = sweep(MemorySnapshot(edges_of(), homes_at(u1=PARIS)), tmp_path)

    assert not list(result.corrections())
    assert result.summary()["located"] == "1: 1 home, 0 estimates"


def test_only_trajectories_that_differ_in_some_bit_or_are_missing_are_corrected(tmp_path):
    snapshot = towns(300)
    stored = stored_after_a_sweep(snapshot, tmp_path)
    true_rows = stored.rows.copy()
    stored.rows[7, 2].view(np.uint32)[DISPERSION_KM] ^= 1
    snapshot.stored = [Trajectories(stored.users[:0:-1], stored.versions[:0:-1], stored.rows[:0:-1])]

    result = sweep(snapshot, tmp_path)

    [corrections] = result.corrections()
    assert corrections.users.tolist() == stored.users[[0, 7]].tolist()
    assert corrections.versions.tolist() == [0, 8]
    assert corrections.rows.tobytes() == true_rows[[0, 7]].tobytes()
    assert (result.drift.corrected, result.drift.missing, result.drift.moved) == (2, 1, 0)


def test_a_user_of_whom_nothing_is_known_is_corrected_only_if_something_was_stored(tmp_path):
    stored = stored_after_a_sweep(MemorySnapshot(edges_of((1, 2, 1)), homes_at(u1=PARIS)), tmp_path)

    result = sweep(MemorySnapshot(edges_of((1, 2, 1), (3, 4, 1)), homes_at(), stored=[stored]), tmp_path)

    assert [each.users.tolist() for each in result.corrections()] == [[1, 2]]


def test_drift_counts_who_moved_and_how_far_and_who_gained_or_lost_a_location(tmp_path):
    edges = edges_of((1, 2, 1), (3, 4, 1), (4, 9, 1), (5, 6, 1))
    before = MemorySnapshot(np.append(edges, edges_of((7, 8, 1))), homes_at(u1=BERLIN, u3=PARIS, u7=PARIS))
    stored = stored_after_a_sweep(before, tmp_path)

    drift = sweep(MemorySnapshot(edges, homes_at(u1=POTSDAM, u5=PARIS), stored=[stored]), tmp_path).drift

    assert (drift.moved, drift.gained, drift.lost) == (2, 2, 3)
    assert [drift.median_km, drift.p99_km, drift.max_km] == pytest.approx([km(BERLIN, POTSDAM)] * 3, rel=1e-3)


def test_a_new_number_of_steps_corrects_every_trajectory(tmp_path):
    snapshot = towns(200)
    stored = stored_after_a_sweep(snapshot, tmp_path)

    result = sweep(replace(snapshot, settings=Settings(steps=2), stored=[stored]), tmp_path)

    [corrections] = result.corrections()
    assert corrections.versions.tolist() == stored.versions.tolist()
    assert corrections.rows.shape[1] == 3


def test_total_variation_is_the_weighted_length_of_the_edges_between_located_users(tmp_path):
    edges = edges_of((1, 2, 3), (2, 3, 2), (3, 4, 1), (8, 9, 1))
    seen = []

    sweep(MemorySnapshot(edges, homes_at(u1=BERLIN, u2=PARIS)), tmp_path, on_step=seen.append)

    assert [(step.number, step.located) for step in seen] == [(1, 3), (2, 4), (3, 4), (4, 4), (5, 4)]
    assert [step.variation_km for step in seen] == pytest.approx([3 * km(BERLIN, PARIS)] * 5, rel=1e-4)


def test_locations_hold_each_home_exactly_even_if_it_has_no_edge(tmp_path):
    result = sweep(MemorySnapshot(edges_of((1, 2, 1)), homes_at(u1=BERLIN, u5=PARIS)), tmp_path)

    users, records = map(np.concatenate, zip(*result.locations(), strict=True))

    assert users.tolist() == [1, 5, 2]
    assert records[["lat", "lon", "source"]][:2].tolist() == [(*BERLIN, Source.GPS), (*PARIS, Source.GPS)]
    assert (records["source"][2], result.located) == (Source.NETWORK, 3)


def test_a_name_is_pruned_when_the_median_of_enough_users_is_too_far():
    distances = {
        "paris": [1, 90, 120, 9000],
        "berlin": [1, 70, 120, 9000],
        "atlantis": [5000, 5000, 5000],
        "": [5000] * 4,
    }
    pairs = [(name, each) for name, values in distances.items() for each in values]
    checks = [
        ProfileChecks(
            np.arange(i, len(pairs), 2), [n for n, _ in pairs[i::2]], np.array([d for _, d in pairs[i::2]])
        )
        for i in (0, 1)
    ]
    snapshot = MemorySnapshot(edges_of(), homes_at(), Settings(prune_min_users=4), checks=checks)

    assert pruned_names(snapshot) == {"paris"}


def test_a_pruned_name_locates_nobody(tmp_path):
    snapshot = MemorySnapshot(
        edges_of((1, 2, 1), (3, 4, 1)),
        homes_at(u1=PARIS, u3=BERLIN),
        checks=[ProfileChecks(np.arange(10), ["paris"] * 10, np.full(10, 7000.0))],
        profile_names={1: "paris", 3: "berlin"},
    )

    result = sweep(snapshot, tmp_path)

    assert (result.rules.pruned_names, result.located) == ({"paris"}, 2)


def test_a_model_is_learned_from_enough_homes_and_kept_when_calibration_is_off(tmp_path):
    learned = sweep(towns(6000), tmp_path)
    other = towns(6000, seed=1)

    kept = sweep(replace(other, rules=learned.rules), tmp_path, calibrate=False)
    default = sweep(other, tmp_path, calibrate=False)

    assert learned.summary()["model"].startswith("calibrated on this data")
    assert (kept.rules, kept.summary()["model"]) == (learned.rules, "kept from an earlier calibration")
    assert (default.rules.model, default.summary()["model"]) == (None, "the shipped default")
    assert corrected_rows(kept).tobytes() != corrected_rows(default).tobytes()


def swept_with_fewer_homes(snapshot, missing, folder):
    """The snapshot as it stands once that many homes have come in since the last sweep."""
    earlier = replace(snapshot, home_records=snapshot.home_records[missing:])
    stored = [stored_after_a_sweep(earlier, folder)]
    return replace(snapshot, rules=sweep(earlier, folder).rules, stored=stored)


def test_after_one_new_home_a_sweep_keeps_the_model_and_corrects_few(tmp_path):
    snapshot = swept_with_fewer_homes(towns(6000), 1, tmp_path)

    result = sweep(snapshot, tmp_path)

    assert (result.rules, result.summary()["model"]) == (snapshot.rules, "kept from an earlier calibration")
    assert 0 < result.drift.corrected < 1500


def test_after_many_new_homes_a_sweep_replaces_the_model(tmp_path):
    snapshot = swept_with_fewer_homes(towns(6000), 600, tmp_path)

    result = sweep(snapshot, tmp_path)

    assert snapshot.rules.model is not None
    assert result.rules == sweep(towns(6000), tmp_path).rules != snapshot.rules
