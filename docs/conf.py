"""How Sphinx builds the manual. `make site` runs it, and any warning fails."""

import treeops

project, release = "treeops", treeops.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
default_role = "literal"  # docstrings mark code as Markdown does
myst_heading_anchors = 3
smartquotes = False  # they would turn --flag into a dash
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
# The shell's lexer does not follow a quoted text over several lines, and then only colours less.
suppress_warnings = ["misc.highlighting_failure"]
