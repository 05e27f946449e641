"""Settings of the site. `python3 scripts/dev.py docs` builds it, through scripts/build_site.py."""

import re

from geogis import __version__

project = "geogis"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 4  # Named as a repository viewer names them, so one link serves in both.
smartquotes = False  # It would turn the two hyphens of an option into a dash.
highlight_language = "text"

# A reference to a function that does not exist is an error. Types are plain words, or belong to
# libraries whose manuals are on the network.
nitpicky = True
nitpick_ignore_regex = [("py:(class|obj|data|exc)", ".*")]
add_module_names = True
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"geogis {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False


def _page_language(app, page, template, context, tree):
    if page.endswith(".es"):
        context["language"] = "es"


def _whole_options(app, page, template, context, tree):
    """A browser would fold a line between the two hyphens of an option."""

    def keep(found):
        return found[0] if found[0][0] == "<" else f'<span class="flag">{found[0]}</span>'

    if "body" in context:
        context["body"] = re.sub(r"<[^>]*>|(?<![\w-])--[a-z][\w-]*", keep, context["body"])


def setup(app):
    app.connect("html-page-context", _whole_options)
    app.connect("html-page-context", _page_language)
