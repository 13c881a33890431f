"""Downloading from PJM, SPP, RTE and NREL: what to ask for, how, and where it is kept."""
