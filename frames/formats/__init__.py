"""Files: a module for each format, behind `load` and `save`. `base` describes what a format provides."""
