import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import atomic_path
from eqmbayes.files.storage import (
    FORMAT_VERSION,
    data_groups,
    read_tree,
    restore_observations,
    write_tree,
)
from eqmbayes.series.observations import observe

HOLIDAYS = pd.offsets.CustomBusinessDay(holidays=["2025-01-06", "2025-01-13"])
INDEXES = {
    "range": pd.RangeIndex(1990, 2020, 5, name="year"),
    "float": pd.Index([0.0, 0.1, 0.2, 0.3, 0.4, 0.5]),
    "days": pd.date_range("1500-01-01", periods=6, unit="s", name="date"),
    "nanoseconds": pd.date_range("2025-01-01", periods=6, freq="7ns"),
    "zone": pd.date_range("2025-10-26", periods=6, freq="h", tz="Europe/Berlin"),
    "dateutil": pd.date_range("2025-10-24", periods=6, tz="dateutil/Europe/Berlin"),
    "offset": pd.date_range("2025-01-01T00:00-03:30", periods=6, freq="W"),
    "mid-month": pd.date_range("2025-01-15", periods=6, freq=pd.DateOffset(months=1)),
    "holidays": pd.date_range("2025-01-01", periods=6, freq=HOLIDAYS),
    "office hours": pd.date_range(
        "2025-01-01 08:00", periods=6, freq=pd.offsets.BusinessHour(start="08:00")
    ),
    "periods": pd.period_range("2020Q1", periods=6, freq="Q-MAR"),
    "double periods": pd.period_range("2020-02", periods=6, freq="2M"),
    "durations": pd.timedelta_range(0, periods=6, freq="90s"),
    "labels": pd.Index(list("fbcdeä")),
    "tuples": pd.Index([(2020 + k // 3, k % 3) for k in range(6)], tupleize_cols=False),
}


def tree_of(obs, version=1):
    root = xr.Dataset(attrs={"format_version": version})
    return xr.DataTree.from_dict({"/": root, **data_groups(obs)})


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_the_index_survives_a_file(index, tmp_path):
    obs = observe(pd.Series([1, 2, None, 4, 5, 7], index, name="flow"), np.arange(6))
    write_tree(tree_of(obs), tmp_path / "a.nc")
    back = restore_observations(read_tree(tmp_path / "a.nc"))
    pd.testing.assert_index_equal(back.index, index, exact=True)
    pd.testing.assert_index_equal(back.future_index(4), obs.future_index(4))
    np.testing.assert_array_equal(back.values, [1, 2, np.nan, 4, 5, 7])
    np.testing.assert_array_equal(back.exog[:, 0], np.arange(6))
    assert (back.name, back.exog_names) == ("flow", ("x1",))


def test_several_series_are_stored_in_utc():
    frame = pd.DataFrame({"a": range(6), "b": range(6)}, INDEXES["zone"])
    tree = tree_of(observe(frame, several=True))
    assert tree["observed_data/y"].time[0] == np.datetime64("2025-10-25T22:00")
    assert restore_observations(tree).series_names == ("a", "b")


def test_files_that_are_not_results_are_refused(tmp_path):
    (tmp_path / "text.nc").write_text("date,level")
    write_tree(xr.DataTree(), tmp_path / "other.nc")
    write_tree(tree_of(observe([1, 2]), version=FORMAT_VERSION + 1), tmp_path / "newer.nc")
    causes = {"absent": "no such", "text": "NetCDF", "other": "not an eqmbayes", "newer": "Upgrade"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_tree(tmp_path / f"{name}.nc")


def test_a_failed_save_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "a.nc"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_a_saved_file_has_ordinary_permissions(tmp_path):
    (tmp_path / "plain").touch()
    write_tree(xr.DataTree(), tmp_path / "a.nc")
    assert (tmp_path / "a.nc").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="nowhere does not exist"):
        write_tree(xr.DataTree(), tmp_path / "nowhere" / "a.nc")


FULL_DISK = """
import gc, resource, numpy as np, xarray as xr
from eqmbayes.errors import InputError
from eqmbayes.files.storage import write_tree
from eqmbayes.parallel.checkpoint import write_netcdf
data = xr.Dataset({"x": ("t", np.random.default_rng(0).random(20_000))})
for room in (0, 3_000, 90_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    for write, contents in ((write_tree, xr.DataTree(data)), (write_netcdf, data)):
        try:
            write(contents, "a.nc")
        except InputError as error:
            print(error)
        gc.collect()
"""


def test_a_disk_without_room_is_named_and_harms_neither_process_nor_file(tmp_path):
    pytest.importorskip("resource")
    (path := tmp_path / "a.nc").write_text("old")
    command = [sys.executable, "-B", "-c", FULL_DISK]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines() == ["Cannot write a.nc: File too large."] * 6
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"
