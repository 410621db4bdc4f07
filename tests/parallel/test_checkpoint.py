"""Whatever becomes of a folder, only sound work of the same settings is taken from it."""

import json
from importlib.metadata import version

import pytest
import xarray as xr

from eqmbayes.errors import InputError
from eqmbayes.parallel.checkpoint import Checkpoint
from eqmbayes.parallel.settings import describe

ONE, OTHER = {"seed": 1}, {"seed": 2}
RESULTS = xr.Dataset({"count": ("row", [0x1122334455])})


@pytest.mark.parametrize("stage", ["", "fills"])
def test_work_without_its_settings_is_not_taken(tmp_path, stage):
    Checkpoint(tmp_path, ONE, stage).add([(0, 1.5)])
    (tmp_path / "settings.json").unlink()
    with pytest.raises(InputError, match="unknown settings"):
        Checkpoint(tmp_path, OTHER, stage)


def test_nor_is_it_once_an_earlier_stage_has_claimed_the_folder(tmp_path):
    Checkpoint(tmp_path, ONE, "fills").add([(0, 1.5)])
    (tmp_path / "fills/batches/1.json").write_text("[[1, 2.5]]")
    (tmp_path / "settings.json").unlink()
    Checkpoint(tmp_path, OTHER, "outliers")
    assert Checkpoint(tmp_path, OTHER, "fills").answers() == {}


@pytest.mark.parametrize("text", ["", "{", "{}", "7", "[1, 2]", '{"checksum": 1}', "a digit"])
def test_a_damaged_batch_is_left_to_run_again(tmp_path, text):
    saved, file = Checkpoint(tmp_path, ONE), tmp_path / "batches/0.json"
    saved.add([(0, 1.5)])
    saved.add([(1, (2.5, {3: None}))])
    file.write_text(file.read_text().replace("1.5", "1.6") if text == "a digit" else text)
    assert Checkpoint(tmp_path, ONE).answers() == {1: [2.5, {"3": None}]}


def test_results_are_returned_only_as_they_were_written(tmp_path):
    Checkpoint(tmp_path / "a", ONE).finish(RESULTS)
    assert Checkpoint(tmp_path / "a", ONE).results().identical(RESULTS)
    whole = (tmp_path / "a/results.nc").read_bytes()
    (tmp_path / "a/results.nc").write_bytes(whole.replace(b"\x55\x44\x33", b"\x56\x44\x33"))
    with pytest.raises(InputError, match="damaged"):
        Checkpoint(tmp_path / "a", ONE).results()

    Checkpoint(tmp_path / "b", OTHER)
    (tmp_path / "b/results.nc").write_bytes(whole)
    assert Checkpoint(tmp_path / "b", OTHER).results() is None


def test_a_folder_without_checksums_resumes(tmp_path):
    settings = {"measure": eval("lambda fit: fit.params", {"params": 1})}
    described = {"measure": describe(settings["measure"], every_name=True)}
    described["version of eqmbayes"] = version("eqmbayes")
    (tmp_path / "settings.json").write_text(json.dumps(described))
    (tmp_path / "batches").mkdir()
    (tmp_path / "batches/0.json").write_text("[[0, 1.5]]")
    (tmp_path / "batches/2.json").write_text("[1, 2]")
    Checkpoint(tmp_path, settings).add([(1, 2.5)])
    assert Checkpoint(tmp_path, settings).answers() == {0: 1.5, 1: 2.5}
    RESULTS.to_netcdf(tmp_path / "results.nc", engine="h5netcdf")
    assert Checkpoint(tmp_path, settings).results().identical(RESULTS)
