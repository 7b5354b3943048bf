"""The command line, the papermill runner and the Sphinx hook."""
