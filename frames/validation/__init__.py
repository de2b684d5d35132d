"""Checks of conventions: a module for each family, behind `validate`, `diagnose` and `diff`."""
