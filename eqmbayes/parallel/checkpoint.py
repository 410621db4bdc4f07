"""The folder in which finished work is kept, so that an interrupted run can resume."""

import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike, atomic_path
from eqmbayes.parallel.settings import describe

if TYPE_CHECKING:
    import xarray as xr


class Checkpoint:
    """``settings.json``, with a JSON file a batch in ``batches/`` until ``results.nc`` exists."""

    def __init__(self, folder: PathLike, settings: Mapping[str, Any]) -> None:
        self._folder = Path(folder).expanduser()
        self._batches, self._results = self._folder / "batches", self._folder / "results.nc"
        make_folder(self._folder)
        wanted = {name: describe(value) for name, value in settings.items()}
        self._claim(wanted | {"version of eqmbayes": version("eqmbayes")})

    def _claim(self, wanted: dict[str, Any]) -> None:
        file, advice = self._folder / "settings.json", "Choose another folder, or empty this one."
        if not file.exists():
            if self._results.exists() or self._batches.exists():
                raise InputError(f"{self._folder} holds results of unknown settings. {advice}")
            _write_json(file, wanted)
        elif not isinstance(saved := _read_json(file), dict):
            raise InputError(f"{file} is damaged, or is not a study's. {advice}")
        elif changed := [name for name in wanted | saved if wanted.get(name) != saved.get(name)]:
            raise InputError(
                f"{self._folder} holds a run with other settings: {', '.join(changed)}. "
                f"It can resume only as it began. {advice}"
            )

    def results(self) -> "xr.Dataset | None":
        import xarray as xr

        if not self._results.exists():
            return None
        try:
            return xr.load_dataset(self._results, engine="h5netcdf")
        except (OSError, ValueError) as error:
            raise InputError(f"{self._results} is damaged. Delete it to run again.") from error

    def answers(self) -> dict[int, Any]:
        """The finished jobs by number. Those in a damaged file are left to run again."""
        batches = [_read_json(file) or [] for file in self._batches.glob("[0-9]*.json")]
        return {number: answer for batch in batches for number, answer in batch}

    def add(self, batch: list[tuple[int, Any]]) -> None:
        make_folder(self._batches)
        _write_json(self._batches / f"{batch[0][0]}.json", batch)

    def finish(self, results: "xr.Dataset") -> None:
        write_netcdf(results, self._results)
        for file in self._batches.glob("*.json"):
            file.unlink()
        if self._batches.is_dir() and not any(self._batches.iterdir()):
            self._batches.rmdir()


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use {folder} as a folder: {error.strerror}.") from error


def write_netcdf(results: "xr.Dataset", path: Path) -> None:
    packed = {name: {"zlib": True} for name, x in results.items() if x.dtype.kind == "f" and x.size}
    with atomic_path(path) as temporary:
        results.to_netcdf(temporary, engine="h5netcdf", encoding=packed)


def _write_json(path: Path, value: Any) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(value), encoding="utf-8")


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
