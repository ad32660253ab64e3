"""What a Model is, how a case is read into one, and how it is taken to its optimum."""
