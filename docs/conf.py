"""Sphinx's settings. Its sources are the README, these pages and the notebooks, as they stand."""

import logging
import posixpath
import re
import shutil
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Any

project = html_title = "eqmbayes"
release = installed_version(project)
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "notebooks/*.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "site"]

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run them
default_role = "py:obj"
smartquotes_action = "D"  # dashes alone: a quoted option must be fit to paste
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False

logging.getLogger("pytensor.configparser").setLevel(logging.WARNING)


def _add_contents(_: Any, page: str, source: list[str]) -> None:
    """The pages that a README's table links to are its table of contents, in that order."""
    if posixpath.basename(page) == "README":
        rows = "\n".join(re.findall(r"^\|.*", source[0], re.M))
        pages = dict.fromkeys(re.findall(r"\]\(([^)#]+)\.(?:md|ipynb)\)", rows))
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def _add_index(app: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_index)
