"""The ``simulation`` section: a chain from fault rupture to loss, with a file for each of its stages."""
