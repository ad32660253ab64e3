"""A Problem as flat arrays: where its variables lie, its terms gathered into rows, and their units."""
