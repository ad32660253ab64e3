"""The mathematics of design under reliability limits.

Each limit state's index is replaced by a cheap model of it about one design (`index_models`), measured by inverse
FORM (`first_order`) or by sampling (`sampled`). A search (`search`, `descent`) hands out the resulting problems one
after another as plain records (`steps`), for any solver to solve.
"""
