"""Values that know their frames."""
