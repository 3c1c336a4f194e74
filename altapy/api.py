"""Models as Python users see them."""
