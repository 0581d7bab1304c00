"""Clocks, progress, child processes, Gurobi's licence and saving a file whole."""
