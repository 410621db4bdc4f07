"""The folder in which finished work is kept, so that an interrupted run can resume."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike, write_bytes
from eqmbayes.parallel.settings import describe, digest

if TYPE_CHECKING:
    import xarray as xr

_ADVICE = "Choose another folder, or empty this one."
#: Beside the settings. It is None until there are results, and absent if the work has no checksums.
_CHECKSUM = "checksum of the results"


class Checkpoint:
    """``settings.json``, with a JSON file a batch in ``batches/`` until ``results.nc`` exists.

    A run of several stages has ``batches/`` in a folder for each. A batch's checksum covers the
    settings too, so one that is damaged or is left from another run is never taken for this one's.
    """

    def __init__(self, folder: PathLike, settings: Mapping[str, Any], stage: str = "") -> None:
        self._folder, self._stage = Path(folder).expanduser(), stage
        self._file, self._results = self._folder / "settings.json", self._folder / "results.nc"
        self._batches = self._folder / stage / "batches"
        self._settings = _described(settings)
        make_folder(self._folder)
        if not self._file.exists():
            if self._results.exists() or any(self._batches.glob("*.json")):
                raise InputError(f"{self._folder} holds results of unknown settings. {_ADVICE}")
            _write_json(self._file, self._settings | {_CHECKSUM: None})
        if not isinstance(saved := _read_json(self._file), dict):
            raise InputError(f"{self._file} is damaged, or is not a study's. {_ADVICE}")
        self._has_checksums = _CHECKSUM in saved
        self._checksum = saved.pop(_CHECKSUM, None)
        # The folders without checksums also took the names of attributes for those of globals.
        wanted = self._settings if self._has_checksums else _described(settings, every_name=True)
        if changed := [name for name in wanted | saved if wanted.get(name) != saved.get(name)]:
            raise InputError(
                f"{self._folder} holds a run with other settings: {', '.join(changed)}. "
                f"It can resume only as it began. {_ADVICE}"
            )

    def results(self) -> "xr.Dataset | None":
        import xarray as xr

        if not self._results.exists() or (self._has_checksums and self._checksum is None):
            return None
        damaged = InputError(f"{self._results} is damaged. Delete it to run again.")
        try:
            if not self._has_checksums or self._checksum == _file_checksum(self._results):
                return xr.load_dataset(self._results, engine="h5netcdf")
        except (OSError, ValueError, KeyError, RuntimeError) as error:
            raise damaged from error
        raise damaged

    def answers(self) -> dict[int, Any]:
        """The finished jobs by number. Those in a damaged file are left to run again."""
        answers: dict[int, Any] = {}
        for saved in map(_read_json, self._batches.glob("[0-9]*.json")):
            with suppress(KeyError, TypeError, ValueError):
                if isinstance(saved, list) and not self._has_checksums:
                    answers |= dict(saved)
                elif saved["checksum"] == self._batch_checksum(saved["answers"]):
                    answers |= dict(saved["answers"])
        return answers

    def _batch_checksum(self, batch: list[Any]) -> str:
        return digest(self._settings, self._stage, json.dumps(batch))

    def add(self, batch: list[tuple[int, Any]]) -> None:
        make_folder(self._batches)
        saved = {"checksum": self._batch_checksum(batch), "answers": batch}
        _write_json(self._batches / f"{batch[0][0]}.json", saved)

    def finish(self, results: "xr.Dataset") -> None:
        write_netcdf(results, self._results)
        _write_json(self._file, self._settings | {_CHECKSUM: _file_checksum(self._results)})
        for file in self._batches.glob("*.json"):
            file.unlink()
        with suppress(OSError):  # it is absent, or holds something else
            self._batches.rmdir()


def _described(settings: Mapping[str, Any], every_name: bool = False) -> dict[str, Any]:
    described = {name: describe(value, every_name) for name, value in settings.items()}
    return described | {"version of eqmbayes": version("eqmbayes")}


def _file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use {folder} as a folder: {error.strerror}.") from error


def write_netcdf(results: "xr.Dataset", path: Path) -> None:
    from eqmbayes.files.storage import write_tree

    packed = {name: {"zlib": True} for name, x in results.items() if x.dtype.kind == "f" and x.size}
    write_tree(results, path, packed)


def _write_json(path: Path, value: Any) -> None:
    write_bytes(json.dumps(value).encode(), path)


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
