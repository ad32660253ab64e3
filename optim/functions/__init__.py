"""A user's function or formula: the one place where it is parsed, called and differentiated."""
