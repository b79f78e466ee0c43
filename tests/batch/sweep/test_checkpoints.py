import os
import stat
from dataclasses import replace

import pytest

from tests.batch.snapshots import corrected_rows, rows_in_memory, towns
from tvgeo_batch.sweep.sweep import sweep
from tvgeo_core.settings import Settings
from tvgeo_schemas.errors import TvgeoError


def fail_after_step_3(snapshot, folder):
    def on_step(step):
        if step.number == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(snapshot, folder, on_step=on_step)


def steps_run(snapshot, folder):
    seen = []
    result = sweep(snapshot, folder, on_step=seen.append)
    assert corrected_rows(result).tobytes() == rows_in_memory(snapshot, result.rules.model).tobytes()
    assert [step.number for step in result.steps] == [1, 2, 3, 4, 5]
    return [step.number for step in seen]


def test_a_failed_sweep_resumes_although_its_input_comes_in_another_order(tmp_path):
    snapshot = towns(500)
    fail_after_step_3(snapshot, tmp_path)
    backwards = replace(
        snapshot, edge_records=snapshot.edge_records[::-1], home_records=snapshot.home_records[::-1]
    )

    assert steps_run(backwards, tmp_path) == [4, 5]


@pytest.mark.parametrize("change", ["weight", "home", "settings"])
def test_checkpoints_of_another_computation_are_not_used(tmp_path, change):
    snapshot = towns(500)
    fail_after_step_3(snapshot, tmp_path)
    if change == "weight":
        snapshot.edge_records["weight"][0] = 99
    elif change == "home":
        snapshot.home_records["lat"][0] += 0.01
    else:
        snapshot.settings = Settings(gamma_km=50)

    assert steps_run(snapshot, tmp_path) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(("name", "size"), [("step-2.rows", 64), ("step-2.rows", 7), ("step-2.json", 20)])
def test_a_checkpoint_cut_short_is_computed_again(tmp_path, name, size):
    fail_after_step_3(towns(500), tmp_path)
    os.truncate(next(tmp_path.rglob(name)), size)

    assert steps_run(towns(500), tmp_path) == [2, 3, 4, 5]


def test_a_checkpoint_of_the_right_size_that_was_never_written_is_computed_again(tmp_path):
    fail_after_step_3(towns(500), tmp_path)
    rows = next(tmp_path.rglob("step-2.rows"))
    rows.write_bytes(bytes(rows.stat().st_size))

    assert steps_run(towns(500), tmp_path) == [2, 3, 4, 5]


@pytest.mark.usefixtures("permissive_umask")
def test_checkpoints_are_in_a_folder_for_their_owner_only(tmp_path):
    fail_after_step_3(towns(500), tmp_path)

    assert {stat.S_IMODE(path.parent.stat().st_mode) for path in tmp_path.rglob("*.rows")} == {0o700}


def test_temporary_folders_of_a_killed_sweep_go_even_if_the_next_fails_too(tmp_path):
    fail_after_step_3(towns(500), tmp_path)
    abandoned = next(tmp_path.rglob("*.rows")).with_name("abandoned")
    abandoned.mkdir()
    (abandoned / "edges").write_bytes(b"left behind")

    fail_after_step_3(towns(500, seed=1), tmp_path)

    assert not abandoned.exists()


def test_success_leaves_no_position_on_disk_and_spares_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    fail_after_step_3(towns(500, seed=1), tmp_path)
    assert list(tmp_path.rglob("*.rows"))

    sweep(towns(500), tmp_path)

    assert [path.name for path in tmp_path.iterdir() if path.stat().st_size] == ["notes.txt"]


def test_a_second_sweep_is_refused_while_one_runs(tmp_path):
    def intrude(step):
        with pytest.raises(TvgeoError, match="another sweep is using"):
            sweep(towns(100, seed=1), tmp_path)

    result = sweep(towns(500), tmp_path, on_step=intrude)

    assert corrected_rows(result).tobytes() == rows_in_memory(towns(500), result.rules.model).tobytes()


def test_checkpoints_of_another_model_are_not_used(tmp_path):
    snapshot = towns(300)
    fail_after_step_3(snapshot, tmp_path)
    snapshot.rules = sweep(towns(6000), tmp_path / "elsewhere").rules

    assert steps_run(snapshot, tmp_path) == [1, 2, 3, 4, 5]


def test_a_decision_to_keep_a_model_is_not_remembered_for_a_snapshot_without_it(tmp_path):
    snapshot = towns(6000)
    snapshot.rules = sweep(snapshot, tmp_path / "elsewhere").rules
    fail_after_step_3(snapshot, tmp_path)

    assert sweep(towns(6000), tmp_path).rules == snapshot.rules


def test_a_resumed_sweep_does_not_calibrate_again(tmp_path, monkeypatch):
    fail_after_step_3(towns(6000), tmp_path)
    monkeypatch.setattr(
        "tvgeo_core.model.training.calibrate", lambda *_, **__: pytest.fail("calibrated again")
    )

    result = sweep(towns(6000), tmp_path)

    assert result.resumed_steps == 3
    assert result.summary()["model"].startswith("calibrated")
