"""A ledger, and the readings of the block that is not yet in it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.evidence.ledger import COARSENESS, Ledger
from kdgp_core.evidence.table import CELL_BITS, Table
from kdgp_core.evidence.tally import COUNT, SCATTER, SILENCES
from kdgp_core.limits import MAX_SENSORS
from kdgp_core.model import Model

_BLOCK_STEPS = 16


def block_end(step: int) -> int:
    """Return the last step of a step's block. The first is cut in two, for an early verdict."""
    size = _BLOCK_STEPS if step > _BLOCK_STEPS // 2 else _BLOCK_STEPS // 2
    return -(-step // size) * size


@dataclass(frozen=True, eq=False)
class Evidence:
    """`pending` holds an array for each step, with rows of step, sensor, x, y and levels."""

    model: Model
    gate: float
    ledger: Ledger
    pending: tuple[Floats, ...] = ()

    @classmethod
    def empty(cls, model: Model, gate: float) -> "Evidence":
        """Return the evidence of no readings. `gate` is `outlier_gate`."""
        return cls(model, gate, Ledger.empty(model))

    def after(self, step: int, ids: Ints, rows: Floats) -> "Evidence":
        """Add a later step's `rows` of x, y and levels."""
        if not len(ids):
            return self
        readings = np.empty((len(ids), 2 + rows.shape[1]))
        readings[:, 0], readings[:, 1], readings[:, 2:] = step, ids, rows
        current = self.at(step)
        return Evidence(self.model, self.gate, current.ledger, (*current.pending, readings))

    def at(self, step: int) -> "Evidence":
        """Close the pending block, if `step` lies past it."""
        if self.pending and step > block_end(int(self.pending[0][0, 0])):
            return Evidence(self.model, self.gate, self.whole())
        return self

    @property
    def is_empty(self) -> bool:
        """Whether it holds no reading."""
        return not (self.pending or len(self.ledger.tracks.keys))

    @property
    def own_gate(self) -> float:
        """The gate for wild readings here. A given model has screened each step already."""
        return self.gate if self.model.learn else 0.0

    def whole(self) -> Ledger:
        """Return the ledger with the pending readings in it."""
        if not self.pending:
            return self.ledger
        return self.ledger.with_block(self.model, np.concatenate(self.pending), self.own_gate)

    def taking(self, other: "Evidence", sensors: Iterable[int], step: int) -> "Evidence":
        """Replace these sensors' evidence by the other's. Neither holds any after `step`."""
        ours, theirs, chosen = self.at(step), other.at(step), list(sensors)
        tables = (
            own.rows(~np.isin(own.sensors, chosen)).joined(new.rows(np.isin(new.sensors, chosen)))
            for own, new in zip(ours.ledger, theirs.ledger, strict=True)
        )
        own, new = ours._pending_rows(), theirs._pending_rows()
        rows = np.vstack([own[~np.isin(own[:, 1], chosen)], new[np.isin(new[:, 1], chosen)]])
        rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
        return Evidence(self.model, self.gate, Ledger(*tables), (rows,) if len(rows) else ())

    def export(self) -> dict[str, Floats]:
        """Return all of it as named arrays. Checkpoints store these, so their layout is fixed."""
        arrays = {
            f"{name}.{part}": np.asarray(array, dtype=float)
            for name, table in vars(self.ledger).items()
            for part, array in table._asdict().items()
        }
        return arrays | {"pending": self._pending_rows()}

    @classmethod
    def restored(cls, model: Model, gate: float, arrays: Mapping[str, Floats]) -> "Evidence":
        """Undo `export`, or raise ValueError. Arrays may be flat."""
        tables = []
        for name, blank in vars(Ledger.empty(model)).items():
            keys, common, each = (np.array(arrays[f"{name}.{part}"]) for part in Table._fields)
            _require(all((np.abs(part) < 1e250).all() for part in (keys, common, each)))
            _require(((keys >= 0) & (keys < MAX_SENSORS << CELL_BITS)).all())
            whole = keys.ravel().astype(np.int64)
            _require((np.diff(whole) > 0).all())
            common = common.reshape(len(keys), *blank.common.shape[1:])
            tables.append(Table(whole, common, each.reshape(len(keys), *blank.each.shape[1:])))
        places, _, tracks = ledger = Ledger(*tables)
        _require(np.array_equal(np.unique(places.sensors), tracks.sensors))
        _require((places.common[:, 2] > 0).all())
        _require((places.each[:, [COUNT, SCATTER, SILENCES]] >= 0).all())
        _require(np.isin(tracks.common[:, COARSENESS], np.arange(CELL_BITS + 1)).all())
        rows = np.array(arrays["pending"]).reshape(-1, 4 + len(model.names))
        _require((np.abs(rows[:, :4]) < 1e12).all() and not (rows[:, 4:] > 1e100).any())
        _require(np.isin(rows[:, 1], np.arange(MAX_SENSORS)).all() and (rows[:, 0] > 0).all())
        return cls(model, gate, ledger, (rows,) if len(rows) else ())

    def _pending_rows(self) -> Floats:
        return np.vstack([np.empty((0, 4 + len(self.model.names))), *self.pending])


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("impossible evidence")
