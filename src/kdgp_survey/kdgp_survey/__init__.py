"""Reads users' logs into readings, with no ROS."""

from kdgp_survey.options import SurveyOptions
from kdgp_survey.reader import read_floors, read_held_out, read_survey
from kdgp_survey.survey import Survey

__all__ = ["Survey", "SurveyOptions", "read_floors", "read_held_out", "read_survey"]
