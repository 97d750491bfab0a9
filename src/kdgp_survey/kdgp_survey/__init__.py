"""Reads users' logs into readings, with no ROS."""

from kdgp_survey.options import SurveyOptions
from kdgp_survey.reader import Survey, read_held_out, read_survey

__all__ = ["Survey", "SurveyOptions", "read_held_out", "read_survey"]
