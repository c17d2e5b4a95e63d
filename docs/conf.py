"""Build the reference from the docstrings."""

project = "bvpa_models"
extensions = ["sphinx.ext.autodoc", "numpydoc"]
autodoc_typehints = "none"
numpydoc_show_class_members = False
