"""Clocks, progress, child processes and saving a file whole."""
