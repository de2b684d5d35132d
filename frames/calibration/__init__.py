"""Fitting edges, joint zeros and delays to the loops of a graph."""
