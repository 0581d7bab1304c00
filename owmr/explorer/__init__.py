"""Widgets for trying an instance out in JupyterLab."""
