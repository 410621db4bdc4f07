"""The stored format: observations as groups of a tree, and trees as NetCDF files."""

import gzip
import io
import json
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike, check_writable, write_bytes
from eqmbayes.files.stored_index import decode_index, encode_index
from eqmbayes.series.categories import RegressorColumn
from eqmbayes.series.details import Details
from eqmbayes.series.long.keys import RowKeys
from eqmbayes.series.long.observations import LongObservations
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

FORMAT_VERSION = 3
_MOST_UNPACKED = 4 * 10**9


def _row_coords(obs: Observations) -> tuple[str, dict[str, Any], dict[str, str]]:
    """The dimension of the rows, their coordinates, and what says how to read those."""
    if not isinstance(obs, LongObservations):
        return "time", {"time": ("time", *encode_index(obs.index))}, {}
    keys, rows = obs.keys, "time" if obs.units is None else "observation"
    times, about_times = encode_index(keys.clock)
    coords: dict[str, Any] = {"time": (rows, times[keys.tick], about_times)}
    if keys.units is not None:
        labels, about_labels = encode_index(pd.Index(keys.units.tolist(), tupleize_cols=False))
        about_labels["index_name"] = json.dumps(keys.units.name, default=str)
        coords |= {"observation": keys.number, "unit": (rows, labels[keys.unit], about_labels)}
    if keys.on_grid:
        coords["clock"] = ("clock", times, about_times)
    return rows, coords, {"rows": "wide" if keys.is_wide else "long"}


def _restored_keys(observed: xr.Dataset) -> RowKeys:
    times, on_grid = observed["time"].to_numpy(), "clock" in observed.coords
    stored = observed["clock"].to_numpy() if on_grid else np.unique(times)
    clock, tick = decode_index(stored, observed["time"].attrs), pd.Index(stored).get_indexer(times)
    units, unit, number = None, np.zeros(len(times), dtype=np.int64), np.arange(len(times))
    if "unit" in observed.coords:
        unit, labels = pd.factorize(observed["unit"].to_numpy())
        units, number = decode_index(labels, observed["unit"].attrs), observed["observation"].values
    return RowKeys(units, unit, clock, tick, number, on_grid, observed.attrs["rows"] == "wide")


def data_groups(obs: Observations) -> dict[str, xr.Dataset]:
    """The groups `observed_data` and, with regressors or details, `constant_data` of a tree.

    The time coordinate is plain UTC; its attributes hold the zone, step and kind of index.
    """
    rows, coords, attrs = _row_coords(obs)
    series = {"series": list(obs.series_names)} if obs.series_names else {}
    y = ((rows, *series), obs.values.copy(), {"long_name": obs.name})
    sources = {"exog_columns": json.dumps(dict(obs.exog_sources))} if obs.exog_sources else {}
    groups = {"observed_data": xr.Dataset({"y": y}, coords | series, sources | attrs)}
    constants = {
        name: ((rows, *series), table.reshape(obs.values.shape).copy())
        for name, table in obs.details.given.items()
    }
    labels = dict(series) if constants else {}
    if obs.exog is not None:
        constants["exog"] = ((rows, "regressor"), obs.exog.copy())
        labels["regressor"] = list(obs.exog_names)
    if constants:
        groups["constant_data"] = xr.Dataset(constants, coords | labels)
    return groups


def with_data(tree: xr.DataTree, obs: Observations) -> xr.DataTree:
    """`tree` with the groups of other data."""
    groups = {f"/{name}": group for name, group in data_groups(obs).items()}
    return xr.DataTree.from_dict(tree.to_dict() | groups)


def restore_observations(tree: xr.DataTree) -> Observations:
    """The observations that `data_groups` stored in `tree`, with the user's own index."""
    try:
        y = (observed := tree["observed_data"].to_dataset())["y"]
        keys = _restored_keys(observed) if "rows" in observed.attrs else None
        index = keys.index if keys else decode_index(y["time"].to_numpy(), y["time"].attrs)
        columns = json.loads(tree["observed_data"].attrs.get("exog_columns", "{}"))
        sources = tuple(RegressorColumn(name, tuple(levels)) for name, levels in columns.items())
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The result's observed_data is absent or damaged ({error}). Fit and save it again."
        ) from error
    constants: Any = tree["constant_data"].data_vars if "constant_data" in tree.children else {}
    exog = constants.get("exog")
    given = {name: _floats(constants[name]) for name in Details._fields if name in constants}
    return (partial(LongObservations, keys=keys) if keys else Observations)(
        _floats(y),
        index,
        str(y.attrs.get("long_name", "y")),
        _names(y, "series") if y.ndim == 2 else (),
        None if exog is None else _floats(exog),
        () if exog is None else _names(exog, "regressor"),
        sources,
        Details(**given).each(lambda values: values.reshape(len(index), -1)),
    )


def _floats(array: Any) -> Floats:
    return np.array(array.to_numpy(), dtype=np.float64, order="C")


def _names(array: Any, dimension: str) -> tuple[str, ...]:
    return tuple(map(str, array[dimension].to_numpy()))


def write_tree(tree: xr.DataTree | xr.Dataset, path: PathLike, encoding: Any = None) -> None:
    """Save `tree` as NetCDF. A failed save leaves an earlier file at `path` whole."""
    check_writable(path)
    # HDF5 cannot close a file that it failed to write, and then crashes the process. So it writes
    # to memory. The view that xarray would return can crash the garbage collector.
    memory = io.BytesIO()
    tree.to_netcdf(memory, engine="h5netcdf", encoding=encoding)
    write_bytes(memory.getvalue(), path)


def _unpacked(file: Path) -> Path | io.BytesIO:
    with file.open("rb") as raw:
        if raw.read(2) != b"\x1f\x8b":
            return file
    unpacked = io.BytesIO()
    with gzip.open(file) as packed:
        while unpacked.write(packed.read(1 << 24)):
            if unpacked.tell() > _MOST_UNPACKED:
                raise InputError(f"{file} unpacks to over 4 GB. Unpack it first, with gunzip.")
    return unpacked


def read_tree(path: PathLike) -> xr.DataTree:
    """Load a saved result into memory and close its file. Any other file is refused."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"Cannot load {path}: there is no such file. Check the name.")
    advice = "Load a file written by Result.save or --out."
    try:
        # The default, nanoseconds, cannot hold dates before 1678. Finer times are still kept.
        times = xr.coders.CFDatetimeCoder(time_unit="us")
        with xr.open_datatree(_unpacked(file), engine="h5netcdf", decode_times=times) as opened:
            _check_version(opened.attrs.get("format_version"), path, advice)
            return opened.load()
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"Cannot load {path}: permission denied.") from error
    except (OSError, ValueError, KeyError, RuntimeError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is not a NetCDF 4 file, or is damaged. {advice}") from error


def _check_version(version: Any, path: PathLike, advice: str) -> None:
    if not isinstance(version, int | np.integer):
        raise InputError(f"{path} is not an eqmbayes result. {advice}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has the newer format {version}, and this eqmbayes reads up to format "
            f"{FORMAT_VERSION}. Upgrade eqmbayes."
        )
