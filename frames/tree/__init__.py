"""What a graph holds: the store, its transactions, and a read-only rooted view."""
