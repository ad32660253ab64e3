"""Example cases (``optim new`` lists them), example scripts, and the JSON Schema of each model."""
