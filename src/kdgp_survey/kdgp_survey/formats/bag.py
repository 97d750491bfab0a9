"""Reads the readings in a ROS 2 bag into a table, with a position for each."""

import contextlib
import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kdgp_core.errors import InputError
from kdgp_survey.columns.axes import pairs_in
from kdgp_survey.columns.find import like, named
from kdgp_survey.columns.values import value_hints
from kdgp_survey.formats.bag_files import Bag, is_bag
from kdgp_survey.formats.bag_frames import stamp_of
from kdgp_survey.formats.bag_tracks import fixes_on, pose_topics, track_for
from kdgp_survey.formats.libraries import reading
from kdgp_survey.formats.nested import Cells, list_paths, names_in, numbered_rows
from kdgp_survey.names import listing
from kdgp_survey.numbers import is_number
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import MAX_ROWS, Table

__all__ = ["is_bag", "read_bag"]

_IF_BROKEN = "if its recorder was cut off, mend the file with: mcap recover"
_OWN_TYPES = ("Scan", "Measurement")
_SCALAR = re.compile(r"(Float|U?Int)\d+(Stamped)?|Temperature|Illuminance|RelativeHumidity")
_RADIO = re.compile(r"(?i)rss|rsrp|snr|signal|wi-?fi")


def read_bag(path: Path, options: SurveyOptions, readings: bool) -> tuple[Table, SurveyOptions]:
    """Read the topics that `options` name, or without `readings` only the track."""
    table = Table(row_word="message")
    with reading("a ROS 2 bag", _IF_BROKEN), contextlib.ExitStack() as stack:
        bag = Bag(path, stack)
        if not readings:
            topic = (
                options.x_column
                if options.x_column in bag.types
                else next(pose_topics(bag, ""), "")
            )
            if not topic:
                raise InputError("it has no pose, odometry or fix; give another file of positions")
            times, fixes, names = fixes_on(bag, topic)
            table.lines = list(range(1, len(times) + 1))
            for name, column in zip(("time", *names), (times[:, 0], *fixes.T), strict=True):
                table.add_numbers(name, column)
            return table, dataclasses.replace(options, x_column="", y_column="")
        columns = [
            _add_topic(table, bag, *chosen, options) for chosen in _topics(bag, options).items()
        ]
    options = dataclasses.replace(
        options, value_column="", value_columns=tuple(dict.fromkeys(columns))
    )
    if options.positions_file or named(table.names, options.x_column):
        return table, options
    return table, dataclasses.replace(options, x_column="", y_column="")


def _topics(bag: Bag, options: SurveyOptions) -> dict[str, str]:
    """Return the topics to read, each with the field that was asked for, if one was."""
    topics, chosen = list(bag.types), {}
    for wanted in options.values:
        topic, field = bag.topic_in(wanted)
        if topic:
            chosen[topic] = field
        elif fitting := like([name.lstrip("/") for name in topics], wanted.strip(" /")):
            chosen |= {topics[index]: "" for index in fitting}
        else:
            raise InputError(
                f"there is no topic {wanted!r:.60}; give --value one of {listing(topics)}"
            )
    for own in _OWN_TYPES:  # of a swarm, whose topics are its sensors
        chosen = chosen or {topic: "" for topic in topics if bag.types[topic] == own}
    for fits in _RADIO.search, lambda topic: _SCALAR.fullmatch(bag.types[topic]):
        if not chosen and len(found := list(filter(fits, topics))) == 1:
            chosen = {found[0]: ""}
    if not chosen:
        raise InputError(f"no topic is obvious for --value; give it one of {listing(topics)}")
    return chosen


def _add_topic(table: Table, bag: Bag, topic: str, field: str, options: SurveyOptions) -> str:
    """Append a topic's rows, and return the name of the column with its readings."""
    times, records, frame = [], [], ""
    for time, message in bag.messages([topic]):
        times.append((time, stamp_of(message)))
        records.append(_plain(message))
        frame = message.header.frame_id if hasattr(message, "header") else ""
        if len(records) > MAX_ROWS:
            raise InputError(f"{topic} is over the limit of {MAX_ROWS:,} messages; thin them out")
    if bag.types[topic] in _OWN_TYPES and {"step", "x", "y"} <= records[0].keys():
        table.add_records(_own_rows(records, topic))
        return "value"
    follow, field = _field(records, topic, field)
    column = topic if field == "data" else f"{topic}.{field}"
    extra: list[Cells] = [{"time": repr(time)} for time, _ in times]
    has_own = pairs_in(names_in(records, follow)) and not options.x_column.startswith("/")
    if not (has_own or options.positions_file):
        track = track_for(bag, topic, np.array(times), frame, options.x_column)
        table.notes.append(f"placed {topic} by {track.source}; --x chooses another topic or frame")
        for cells, position in zip(extra, track.positions.tolist(), strict=True):
            cells.update(zip(track.names, map(repr, position), strict=True))
    table.add_records(
        (number, {column: row.pop(field, ""), **row, **extra[number - 1]})
        for number, row in numbered_rows(enumerate(records, 1), follow)
    )
    return column


def _field(records: list[dict[str, Any]], topic: str, wanted: str) -> tuple[str, str]:
    """Return the list within the messages that holds the reading, and the reading's path."""
    options = SurveyOptions(value_column=wanted.replace("/", "."))
    for follow in "", *list_paths(records):
        names = names_in(records, follow)
        if len(found := value_hints(names, options)) == 1:
            return follow, names[found[0]]
    cells = next(numbered_rows(enumerate(records), ""))[1]
    numbers = [name for name, cell in cells.items() if is_number(cell) and name != "variance"]
    numbers = [name for name in numbers if name in ("data", "raw")] or numbers
    if len(numbers) == 1 and not wanted:
        return "", numbers[0]
    fields = listing(f"{topic}.{name}" for name in names_in(records, follow))
    raise InputError(f"no field of {topic} is obvious; give --value one of {fields}")


def _own_rows(records: list[dict[str, Any]], topic: str) -> Iterator[tuple[int, Cells]]:
    """Yield the rows that `kdgp record` would have written."""
    for number, record in enumerate(records, 1):
        scan = {
            "step": record["step"] or number,
            "sensor": topic,
            "x": record["x"],
            "y": record["y"],
        }
        levels = dict(
            zip(
                record.get("heard", [""]), record.get("levels", [record.get("value")]), strict=False
            )
        )
        for name, level in (levels | dict.fromkeys(record.get("silent", ()), "silent")).items():
            row = scan | {"value": level, "transmitter": name}
            yield number, {column: str(cell) for column, cell in row.items()}


def _plain(value: Any) -> Any:
    """Return a message as JSON would hold it, without its header, constants and bulk."""
    if dataclasses.is_dataclass(value):
        return {
            name: _plain(item)
            for name, item in vars(value).items()
            if not (name.isupper() or name.endswith(("header", "covariance", "__")))
        }
    if isinstance(value, np.ndarray):
        return value.tolist() if len(value) <= 1000 else None
    return list(map(_plain, value)) if isinstance(value, list) else value
