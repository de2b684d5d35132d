"""``python -m frames``."""

from frames.cli import main

main()
