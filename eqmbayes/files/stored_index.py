"""An index as plain values and text attributes, since NetCDF holds neither zones nor periods."""

import datetime
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.series.times.grid import is_timed
from eqmbayes.series.times.layouts import with_freq


def encode_index(index: pd.Index) -> tuple[Any, dict[str, str]]:
    """The values of the time coordinate, and the attributes that restore `index` from them."""
    attrs = {"index_name": json.dumps(index.name, default=str)}
    if isinstance(index, pd.PeriodIndex):
        attrs |= {"index_kind": "period", "step": index.freqstr}
        return index.to_timestamp().to_numpy(), attrs
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        kind = "datetime" if isinstance(index, pd.DatetimeIndex) else "timedelta"
        attrs |= {"index_kind": kind, "resolution": index.unit}
        if index.freq is not None:
            attrs["step"] = _step_text(index.freq)
        if getattr(index, "tz", None) is not None:
            attrs["time_zone"] = _zone_text(index)
            index = index.tz_convert(None)
        return index.to_numpy(), attrs
    if isinstance(index, pd.RangeIndex):
        return index.to_numpy(), attrs | {"index_kind": "range", "step": str(index.step)}
    if is_timed(index):
        return index.to_numpy(), attrs | {"index_kind": "number"}
    if index.inferred_type == "string":
        return index.to_numpy(dtype=str), attrs | {"index_kind": "label"}
    labels = [json.dumps(label, default=str) for label in index.tolist()]
    return np.array(labels), attrs | {"index_kind": "json"}


def decode_index(values: Any, attrs: Mapping[Any, Any]) -> pd.Index:
    """The index that `encode_index` was given."""
    kind, step = attrs["index_kind"], attrs.get("step")
    if kind == "period":
        index = pd.DatetimeIndex(values).to_period(pd.PeriodDtype(step).freq)
    elif kind == "datetime":
        index = pd.DatetimeIndex(values).as_unit(attrs["resolution"])
        if "time_zone" in attrs:
            index = index.tz_localize("UTC").tz_convert(attrs["time_zone"])
        if step is not None:
            index = with_freq(index, _step(step))
    elif kind == "timedelta":
        index = pd.TimedeltaIndex(values, freq=step).as_unit(attrs["resolution"])
    elif kind == "range":
        index = pd.RangeIndex(int(values[0]), int(values[-1]) + 1, int(attrs["step"]))
    elif kind == "json":
        index = pd.Index([_label(text) for text in values], tupleize_cols=False)
    else:
        index = pd.Index(values.tolist() if kind == "label" else values)
    index.name = _label(attrs["index_name"])
    return index


def _label(text: str) -> Any:
    label = json.loads(text)
    return tuple(label) if isinstance(label, list) else label


def _zone_text(index: pd.DatetimeIndex) -> str:
    zone = index.tz
    # dateutil keeps only the path of the zone's file.
    _, found, name = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")
    if found:
        return f"dateutil/{name}"
    key = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return str(key or datetime.timezone(index[-1].utcoffset()))


def _step_text(freq: Any) -> str:
    """The alias of `freq`, or JSON where the alias loses holidays, hours or a count of months."""
    plain = type(freq) is not pd.DateOffset and not isinstance(freq, pd.offsets.CustomBusinessDay)
    if plain and pd.tseries.frequencies.to_offset(freq.freqstr) == freq:
        return str(freq.freqstr)
    options = {key: value for key, value in freq.kwds.items() if key not in ("calendar", "offset")}
    if "weekmask" in options:  # a calendar that was given whole leaves this at its default
        options["weekmask"] = "".join(str(int(day)) for day in freq.calendar.weekmask)
    for edge in {"start", "end"} & options.keys():
        options[edge] = [time.strftime("%H:%M") for time in options[edge]]
    return json.dumps({"offset": type(freq).__name__, "n": freq.n, **options}, default=str)


def _step(text: str) -> Any:
    if not text.startswith("{"):
        return text
    options = json.loads(text)
    offsets = {name: getattr(pd.offsets, name) for name in pd.offsets.__all__}
    return offsets[options.pop("offset")](**options)
