"""Imports nutpie without ArviZ's plots, which bring Matplotlib and take a second.

nutpie imports all of ArviZ for two functions of `arviz_base`. It is given a stand-in, which has
those and passes any other request on.
"""

import importlib
import sys
from types import ModuleType
from typing import Any

from eqmbayes.support.fallbacks import report_fallback


class _ArviZOnRequest(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name in ("from_dict", "dict_to_dataset"):
            return getattr(importlib.import_module("arviz_base"), name)
        self.step_aside()
        return getattr(importlib.import_module("arviz"), name)

    def step_aside(self) -> None:
        if sys.modules.get("arviz") is self:
            del sys.modules["arviz"]


def import_nutpie() -> None:
    stand_in = _ArviZOnRequest("arviz")
    try:
        sys.modules.setdefault("arviz", stand_in)
        importlib.import_module("nutpie")
    except Exception as error:
        stand_in.step_aside()
        importlib.import_module("nutpie")
        report_fallback("nutpie", error)
    finally:
        stand_in.step_aside()
