"""What a swarm must end with: the textbook's central filter, or one estimator with no protocol."""

import numpy as np

from kdgp_core.estimator import EstimatorState
from kdgp_core.estimator.state import learning_step


class CentralFilter:
    """A dense Kalman filter over the raw weights and one offset per sensor.

    It shares no numerics with kdgp_core.
    """

    def __init__(self, model, sensors):
        self.model = model
        self.size = model.basis.size
        self.half = np.array(model.basis.half_widths)
        self.frequencies = np.pi * model.basis.indices / (2 * self.half)
        assert model.kernel == "squared_exponential"
        scaled = model.length_scale**2 * (self.frequencies**2).sum(axis=1)
        self.spectrum = 2 * np.pi * (model.signal_std * model.length_scale) ** 2
        self.spectrum *= np.exp(-scaled / 2)
        self.prior = np.diag(np.concatenate([self.spectrum, np.ones(sensors)]))
        self.m, self.P = np.zeros(len(self.prior)), self.prior.copy()
        self.anchors = {}

    def phi(self, points):
        shifted = np.asarray(points) - self.model.basis.centre + self.half
        return np.prod(np.sin(shifted[:, None, :] * self.frequencies) / np.sqrt(self.half), axis=2)

    def missed(self, phi):
        return self.model.offsets * np.maximum(self.model.signal_std**2 - phi**2 @ self.spectrum, 0)

    def step(self, readings):
        """Predict, then update with rows of (sensor, x, y, value)."""
        model = self.model
        a = np.exp(-model.step_period / model.time_scale) if model.time_scale else 1.0
        self.m, self.P = a * self.m, a**2 * self.P + (1 - a**2) * self.prior
        if not len(readings):
            return
        readings = np.array(readings, dtype=float)
        H = np.zeros((len(readings), len(self.m)))
        for row, (sensor, x, y, _) in enumerate(readings):
            slot = self.size + int(sensor)
            anchor = self.anchors.setdefault(slot, (x, y))
            radius = model.offset_radius or model.length_scale / 20
            if np.hypot(x - anchor[0], y - anchor[1]) > radius:
                self.anchors[slot] = (x, y)
                self.m[slot] = self.P[slot] = self.P[:, slot] = 0
                self.P[slot, slot] = 1
            lasting = model.offsets * model.offset_std**2
            place = self.anchors[slot] if lasting >= (model.signal_std / 20) ** 2 else (x, y)
            H[row, : self.size] = phi = self.phi([place])[0]
            H[row, slot] = np.sqrt(lasting + self.missed(phi))
        S = H @ self.P @ H.T + model.noise_std**2 * np.eye(len(H))
        K = np.linalg.solve(S, H @ self.P).T
        self.m = self.m + K @ (readings[:, 3] - model.mean - H @ self.m)
        self.P = self.P - K @ S @ K.T
        self.P = (self.P + self.P.T) / 2

    def map(self, x, y):
        phi = self.phi(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))
        mean = self.model.mean + phi @ self.m[: self.size]
        variance = ((phi @ self.P[: self.size, : self.size]) * phi).sum(axis=1) + self.missed(phi)
        return mean.reshape(len(y), len(x)), variance.reshape(len(y), len(x))


def central_map(model, rows, x, y, steps=None):
    """Filter rows of (step, sensor, x, y, value), and return the mean and variance maps."""
    rows = np.array(rows, dtype=float).reshape(-1, 5)
    central = CentralFilter(model, int(rows[:, 1].max()) + 1)
    for step in range(1, (steps or int(rows[:, 0].max())) + 1):
        central.step(rows[rows[:, 0] == step, 1:])
    return central.map(x, y)


def lone_estimate(model, protocol, readings, last_step):
    """Return the estimate of one estimator that is fed these readings in order."""
    rows = np.array([[*reading[:4], *reading.levels] for reading in readings])
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    fit_step = learning_step(last_step, protocol.history)
    state = fitted = EstimatorState.empty(model, protocol.outlier_gate)
    for step in np.unique(rows[:, 0]).astype(int).tolist():
        now = rows[rows[:, 0] == step]
        state = state.after(step, now[:, 1].astype(int), now[:, 2:])
        fitted = state if step <= fit_step else fitted
    has_earlier_fit = fit_step < last_step and not model.uses_filter
    return state.at(last_step).estimate(fitted.at(fit_step).estimate() if has_earlier_fit else None)
