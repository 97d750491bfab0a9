"""What the command writes to pipes, to terminals, and when memory runs out."""

import io
import sys
import threading

import numpy as np
import pytest

from kdgp_tools.cli import main
from kdgp_tools.runs.progress import stages, with_bar


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("kdgp_tools.runs.map_files.draw_scene", lambda path, _: path.touch())
    rows = (f"{x},{x % 3},{10 + x}\n" for x in range(9))
    (tmp_path / "a.csv").write_text("x,y,Пыль (µg/m³)\n" + "".join(rows), encoding="utf-8")
    return "a.csv"


@pytest.mark.parametrize("is_terminal", [False, True])
def test_only_a_terminal_gets_a_bar(monkeypatch, is_terminal):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    stream.isatty = lambda: is_terminal
    with stages(2, 0) as bar:
        bar.begin("reading")
    assert ("reading" in stream.getvalue()) == is_terminal == bool(stream.getvalue())
    assert with_bar([1], "maps", "sensor").disable != is_terminal


@pytest.mark.parametrize(
    ("command", "words"),
    [("map", "to 18 ug/m3, over 8 x 2"), ("map", r"'\u041f"), ("fit", 'unit: "µg/m³"')],
)
def test_an_ascii_terminal_gets_every_line(monkeypatch, log, command, words):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main([command, log, "--value=Пыль"]) == 0
    stream.flush()
    assert words in stream.buffer.getvalue().decode()


def start_a_huge_thread(*_):
    usual = threading.stack_size(2**58)
    try:
        threading.Thread().start()
    finally:
        threading.stack_size(usual)


@pytest.mark.parametrize("greedy", [lambda *_: np.empty(2**58), start_a_huge_thread])
def test_running_out_of_memory_is_one_line(monkeypatch, capsys, log, greedy):
    monkeypatch.setattr("kdgp_tools.mapping.estimate_log", greedy)
    assert main(["map", log]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: out of memory")
