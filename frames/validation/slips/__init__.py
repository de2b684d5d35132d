"""The convention slips that `diagnose` knows, and the search for those that fit."""
