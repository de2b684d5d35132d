"""The convention errors that `diagnose` knows, and the search for those that fit."""
