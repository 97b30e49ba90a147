"""Compiled kernels that replay, tabulate and simulate a process on a network."""
