"""The bundled solvers, a module a back end. Ask for one by name: ``solve(model, solver="cvxpy")``."""
