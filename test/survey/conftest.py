import argparse
import shlex

import pytest

from kdgp_survey import SurveyOptions, read_survey
from kdgp_tools.commands.survey_options import add_survey_arguments, survey_values


@pytest.fixture
def command():
    """Read a file with options as they are typed after `kdgp map FILE`."""

    def read(path, words=""):
        parser = argparse.ArgumentParser()
        parser.add_argument("survey", nargs="+")
        add_survey_arguments(parser)
        words = shlex.split(words) if isinstance(words, str) else words
        return read_survey(SurveyOptions(**survey_values(parser.parse_args([str(path), *words]))))

    return read


@pytest.fixture
def log(tmp_path, monkeypatch, command):
    """Read a text, or lines, with such options. Keywords write more files beside it."""
    monkeypatch.chdir(tmp_path)

    def read(content, words="", **others):
        for name, text in {"log": content, **others}.items():
            (tmp_path / name).write_text(text if isinstance(text, str) else "\n".join(text))
        return command("log", words)

    return read
