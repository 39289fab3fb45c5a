"""How well the plant produces."""
