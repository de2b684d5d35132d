"""What the site adds to the Markdown pages. `extension` is the Sphinx extension."""
