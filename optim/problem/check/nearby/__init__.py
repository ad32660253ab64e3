"""The neighbourhood of a point of a smooth Problem: what derivatives predict there, and what values confirm."""
