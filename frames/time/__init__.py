"""Instants: reading them, their clocks and time scales, and which of them some data cover."""
