"""Answering queries: a plan for the frames, its chains, and reading the joints' values."""
