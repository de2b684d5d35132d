"""How one frame lies in another: the `Edge` protocol, and a module for each kind."""
