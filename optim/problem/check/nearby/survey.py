"""A second-order model of a smooth Problem about one point, with its gradients tested against values."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array, floats
from ....functions.differences import ROUNDING, typical_lengths
from .evaluations import Evaluations
from .steps import Metric, Room, Step, best_step

_PROBE = 1e-4
_MOST_AXES = 300
_MOST_DIRECTIONS = 30


@dataclass(frozen=True)
class _Probe:
    """A short move: how the Lagrangian's gradient changed, and how far its value was from what the gradients imply."""

    move: Array
    change: Array
    misfit: float

    @property
    def bend(self) -> float:
        """The change of slope across the move, times its length."""
        return abs(float(self.change @ self.move))

    def within(self, share: float, allowance: float) -> bool:
        """Whether the misfit is at most a share of the bend. It is none for a parabola, and up to half at a kink."""
        return self.misfit <= share * self.bend + allowance


class Survey:
    """What the derivatives at a point say. `examine` adds the curvature.

    Attributes
    ----------
    lengths
        For each variable, a distance over which the functions change markedly.
    multipliers, weights
        The rows' multipliers, and what the objective and each row are multiplied by in the Lagrangian.
    held
        For each row and then each variable, whether first derivatives alone keep it on its bound.
    directions, curvatures
        The directions that those leave open, a row each and of a typical length, and the curvature along each.
    diagonal
        The size of the Lagrangian's curvature along each variable.
    walls
        For each direction that runs along a narrow valley, the curvature across it; else zero.
    irregular
        Whether a kink was met.
    newton
        The best step of the model.
    """

    def __init__(self, evaluations: Evaluations, point: Array) -> None:
        problem = evaluations.problem
        self.evaluations = evaluations
        self.problem = problem
        self.point = point
        self.slopes = evaluations.slopes(point)
        self.values = evaluations.values(point)
        self.is_defined = bool(np.isfinite(self.slopes).all() and np.isfinite(self.values).all())
        lengths = typical_lengths(point, problem.lower, problem.upper, 1.0)
        self.lengths = np.where(lengths > 0, lengths, 1.0)
        self.rounding = ROUNDING * (np.abs(self.values) + np.abs(self.slopes) @ np.abs(point))
        self.noise = self.rounding
        self.multipliers = np.zeros(len(problem.row_lower))
        self.weights = np.append(1.0, self.multipliers)
        self.irregular = False
        self._noise_is_measured = False
        self.diagonal = np.zeros(problem.size)
        here = np.append(self.values[1:], point)
        least = np.minimum(np.append(problem.row_lower, problem.lower) - here, 0.0)
        most = np.maximum(np.append(problem.row_upper, problem.upper) - here, 0.0)
        self.is_fixed = np.append(problem.row_lower == problem.row_upper, problem.lower == problem.upper)
        self.room = Room(self.slopes[1:], np.where(self.is_fixed, 0.0, least), np.where(self.is_fixed, 0.0, most))

    @property
    def size(self) -> float:
        """What a gain is relative to: the objective without its constant terms, or the Problem's own scale."""
        return max(abs(float(self.values[0])), self.problem.floor)

    @property
    def variation(self) -> float:
        """How much the objective and the binding rows change over the typical lengths."""
        return float((self._steepness() * self.lengths**2).sum())

    @property
    def blur(self) -> float:
        """The error in a value of the Lagrangian."""
        return float(np.abs(self.weights) @ self.noise)

    def measure_noise(self) -> None:
        """Replace the rounding of doubles by the noise that the functions really have."""
        if not self._noise_is_measured:
            measured = self.evaluations.noise(self.point)
            # So little comes of rounding the points of the measurement itself, on the steep walls of a valley.
            is_artefact = np.abs(self.weights) * measured < 1e-19 * self.diagonal @ self.point**2
            self.noise = np.where(is_artefact, self.rounding, np.maximum(self.rounding, measured))
            self._noise_is_measured = True

    def _steepness(self) -> Array:
        return floats(np.maximum(self.diagonal, np.abs(self.weights) @ np.abs(self.slopes) / self.lengths))

    def _first_order(self) -> Step:
        """The step under a curvature that ignores how variables interact. It sets the widths and the multipliers."""
        changes = self._steepness() * self.lengths**2
        least = max(1e-24 * changes.max(), 1e-12 * self.size) or 1.0
        self.widths = self.lengths / np.sqrt(np.maximum(changes, max(least, 1e-200)))
        step = self._step(Metric(self.widths))
        self.multipliers = step.prices[: len(self.multipliers)]
        self.weights = np.append(1.0, -self.multipliers)
        return step

    def _step(self, metric: Metric) -> Step:
        if step := best_step(self.slopes[0], metric, self.room):
            return step
        return Step(np.zeros(len(self.point)), np.inf, np.zeros(len(self.is_fixed)))

    def _probe(self, move: Array) -> _Probe | None:
        """Ahead or else behind, whichever is inside the bounds and defined."""
        for moved in (self.point + move, self.point - move):
            if (moved < self.problem.lower).any() or (moved > self.problem.upper).any():
                continue
            gradient = self.weights @ self.evaluations.slopes(moved)
            rise = self.weights @ (self.evaluations.values(moved) - self.values)
            if np.isfinite(gradient).all() and np.isfinite(rise):
                own = self.weights @ self.slopes
                made = moved - self.point
                return _Probe(made, gradient - own, abs(float(rise - (gradient + own) @ made / 2)))
        return None

    def _allowance(self, move: Array) -> float:
        """A misfit that noise explains, or that would not matter even over the typical lengths."""
        share = float(np.abs(move / self.lengths).max())
        first_order = float(np.abs(self.weights) @ np.abs(self.slopes) @ np.abs(move))
        return 10 * self.blur + 1e-7 * first_order + 0.1 * self.problem.gap * self.size * share

    def _tested(self, direction: Array) -> _Probe | None:
        """A probe along a direction of typical length, long enough to rise above the noise."""
        probe = self._probe(_PROBE * direction)
        if probe is None or (probe.within(0.3, self._allowance(probe.move)) and not self._noise_is_measured):
            return probe
        self.measure_noise()
        share = _PROBE
        while probe.bend < 300 * self.blur and share < 0.03:
            share *= 4
            probe = self._probe(share * direction) or probe
        return probe

    def _along_axis(self, index: int) -> _Probe | None:
        """A probe along one variable. One that is far smaller than its scale may need a shorter typical length."""
        axis = np.zeros(len(self.point))
        axis[index] = self.lengths[index]
        probe = self._tested(axis)
        if probe and probe.within(0.3, self._allowance(probe.move)):
            return probe
        own_size = abs(self.point[index])
        for _ in range(5):
            if axis[index] <= 3 * own_size:
                break
            axis[index] = max(axis[index] / 100, own_size)
            shorter = self._probe(_PROBE * axis)
            if shorter and shorter.within(0.1, 0.0) and shorter.bend > 100 * self.blur:
                self.lengths[index] = axis[index]
                return shorter
        return probe

    def _is_believed(self, probe: _Probe | None) -> bool:
        """Whether the values bear the gradients out. It notes a kink."""
        if probe and probe.within(0.3, self._allowance(probe.move)):
            return True
        self.irregular = True
        return probe is None or self.evaluations.by_differences or probe.within(0.6, self._allowance(probe.move))

    def _hessian(self) -> Array | None:
        """The Lagrangian's second derivatives; ``None`` where a gradient is not to be believed."""
        hessian = np.zeros((len(self.point), len(self.point)))
        for index in np.flatnonzero(self.problem.lower < self.problem.upper).tolist():
            probe = self._along_axis(index)
            if not self._is_believed(probe):
                return None
            if probe:
                hessian[index] = probe.change / probe.move[index]
        coupling = (np.abs(hessian) * self.lengths).max(axis=1) / self.lengths
        self.diagonal = np.maximum(np.abs(np.diag(hessian)), 1e-6 * coupling)
        return floats(hessian + hessian.T) / 2

    def _hold(self, step: Step) -> Array:
        """Set ``held``, and return an orthonormal basis of the held rows' gradients, in widths."""
        rows = len(self.multipliers)
        spans = np.append(np.abs(self.room.jacobian) @ self.lengths, self.lengths)
        stiffness = np.append(np.abs(self.room.jacobian) @ self.widths, self.widths)
        slack = np.where(step.prices > 0, -self.room.least, self.room.most)
        # A multiplier holds its limit only if curvature cannot outweigh it within a thousandth of a length.
        firm = np.abs(step.prices) * stiffness**2 > 1e-3 * spans
        matters = np.abs(step.prices) * spans > 1e-3 * self.problem.gap * self.size
        self.held = self.is_fixed | (firm & matters & (slack <= 1e-3 * spans))
        normals = self.room.jacobian[self.held[:rows]] * self.widths * ~self.held[rows:]
        norms = np.linalg.norm(normals, axis=1)
        if not norms.any():
            return np.empty((0, len(self.point)))
        _, singular, basis = np.linalg.svd(normals[norms > 0] / norms[norms > 0, None], full_matrices=False)
        return floats(basis[singular > 1e-9] * ~self.held[rows:])

    def _open_basis(self, closed: Array) -> Array:
        free = ~self.held[len(self.multipliers) :]
        basis = np.zeros((free.sum() - len(closed), len(free)))
        basis[:, free] = np.linalg.svd(closed[:, free])[2][len(closed) :] if len(closed) else np.eye(free.sum())
        return basis

    def _krylov(self, closed: Array) -> tuple[Array, Array] | None:
        """For many variables: open directions that start from the gradient, and the curvature among them (Lanczos)."""
        rows = len(self.multipliers)
        inside = np.minimum(-self.room.least, self.room.most)[rows:] > _PROBE * self.lengths
        free = inside & ~self.held[rows:]
        generator = np.random.default_rng(0)
        inward = np.where(self.room.most[rows:] > -self.room.least[rows:], 1.0, -1.0) * ~self.is_fixed[rows:]
        if not self._is_believed(self._tested(inward * self.lengths * generator.uniform(0.2, 1, len(free)))):
            return None
        known = np.linalg.qr((closed * free).T)[0].T
        basis, products = np.empty((2, 0, len(free)))
        vector = self.weights @ self.slopes * self.widths
        for count in range(min(_MOST_DIRECTIONS, free.sum() - len(known))):
            if count == _MOST_DIRECTIONS // 2 or not (vector * free).any():
                vector = generator.standard_normal(len(free))
            for _ in range(2):
                vector = (vector * free - known.T @ (known @ (vector * free))) * free
                vector /= np.linalg.norm(vector) or 1.0
            direction = vector * self.widths
            probe = self._tested(direction / np.abs(direction / self.lengths).max()) if vector.any() else None
            if not self._is_believed(probe):
                return None
            if probe is None:
                break
            basis = np.vstack([basis, vector])
            known = np.vstack([known, vector])
            vector = probe.change * self.widths / (probe.move / self.widths @ vector)
            products = np.vstack([products, vector])
        return basis, (basis @ products.T + products @ basis.T) / 2

    def _curvature(self) -> tuple[Array, Array] | None:
        """An orthonormal basis of open directions, in widths, and the Lagrangian's Hessian in it."""
        if len(self.multipliers):
            self._first_order()  # the Lagrangian needs its multipliers
        if len(self.point) > _MOST_AXES:
            return self._krylov(self._hold(self._first_order()))
        if (hessian := self._hessian()) is None:
            return None
        basis = self._open_basis(self._hold(self._first_order()))
        return basis, (basis * self.widths) @ hessian @ (basis * self.widths).T

    def examine(self) -> bool:
        """Complete the model. ``False``: a gradient proved wrong, so the survey must be made again by differences."""
        if (found := self._curvature()) is None:
            self.evaluations.distrust_gradients(self.point, self.lengths, self.weights)
            return False
        basis, hessian = found
        curvatures, turn = np.linalg.eigh(hessian)
        directions = turn.T @ basis
        reaches = 1 / np.abs(directions * self.widths / self.lengths).max(axis=1, initial=0.0)
        self.directions = directions * self.widths * reaches[:, None]
        self.curvatures = curvatures * reaches**2
        walls = self.directions**2 @ self.diagonal
        self.walls = np.where(np.abs(self.curvatures) < 1e-5 * walls, walls, 0.0)
        # Along a flat direction the step is held to one typical length.
        pulls = np.abs(directions @ (self.weights @ self.slopes * self.widths))
        positive = np.maximum(np.maximum(np.abs(curvatures), pulls / reaches), 1e-14)
        self.newton = self._step(Metric(self.widths, directions, positive))
        return True
