"""Sphinx's settings. The source is the whole checkout, so that links work on GitHub too."""

import shutil
from pathlib import Path

import pycmi

CONTENTS = {
    "Start": "install tutorial ../vignettes/using-it-from-r gallery pitfalls coming-from",
    "Your data": "data files designs limits",
    "Your results": "results p-values effects graphs publishing saved-results",
    "Ways to run it": "r command-line integrations long-runs",
    "Models and evidence": (
        "choosing-a-model model-cmi model-kunihama-dunson error-rates studies performance"
    ),
    "Reference": "glossary api ../vignettes/README ../CHANGELOG ../CONTRIBUTING architecture",
}

project = "pycmi"
release = pycmi.__version__
extensions = ["myst_nb", "sphinx.ext.autosummary", "sphinx.ext.napoleon", "sphinx_copybutton"]
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "docs/api/*", "vignettes/**.md", "vignettes/*.ipynb"]
exclude_patterns = [".*", "build"]
templates_path = [str(Path(__file__).with_name("site"))]  # autosummary needs the whole path

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 4
nb_execution_mode = "off"

autodoc_typehints = "none"
default_role = "py:obj"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
copybutton_exclude = ".gp, .go"

html_theme = "furo"
html_title = f"pycmi {release}"
html_static_path = ["site/manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False


def toctree(pages, *options):
    return "\n".join(["\n```{toctree}", ":hidden:", *options, "", *pages, "```\n"])


def add_navigation(app, page, source):
    """Add the menus here, since GitHub would show them as code."""
    if page == root_doc:
        for caption, names in CONTENTS.items():
            source[0] += toctree([f"docs/{name}" for name in names.split()], f":caption: {caption}")
    if page == "vignettes/README":
        source[0] += toctree(sorted(path.stem for path in app.srcdir.glob("vignettes/*.ipynb")))
    if page.endswith("/README") and page != "vignettes/README":  # a note on a vignette's data
        source[0] = f"---\norphan: true\n---\n{source[0]}"


def hide_constructor(app, kind, name, value, *_):
    """Users read results, and never construct them."""
    text = value.__doc__ or ""
    if kind == "class" and "Attributes\n" in text and "Parameters\n" not in text:
        return "", None


def skip_foreign(app, kind, name, value, *_):
    """Leave out the members that other packages supply."""
    module = getattr(getattr(value, "fget", value), "__module__", None) or ""
    return None if module.startswith("pycmi") else True


def add_front_page(app, error):
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-signature", hide_constructor)
    app.connect("autodoc-skip-member", skip_foreign)
    app.connect("build-finished", add_front_page)
