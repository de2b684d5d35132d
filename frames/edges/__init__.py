"""How one frame moves in another. `base` describes the protocol that every kind follows."""
