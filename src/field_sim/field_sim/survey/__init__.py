"""Recorded surveys: reading them, and replaying them as a swarm's readings."""

from field_sim.survey.options import SurveyOptions
from field_sim.survey.reader import Survey, read_held_out, read_survey
from field_sim.survey.replay import Replay

__all__ = ["Replay", "Survey", "SurveyOptions", "read_held_out", "read_survey"]
