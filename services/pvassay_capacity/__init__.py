"""The capacity service: models of a plant, and tests of the plant against them."""
