"""The record of runs: storing them, and what was sent and settled."""
