"""The level below which a survey's radio is dead."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from kdgp_core.settings import Display
from kdgp_survey import Survey

# In dBm, where a link becomes unreliable. LoRa has none, as its spreading factor moves it by 14 dB.
_THRESHOLDS = {"wifi": Display.coverage_threshold, "bluetooth": -90.0, "cellular": -105.0}
_WEAKEST_WIFI = -100.0  # dBm; no Wi-Fi receiver decodes less


def display_for(
    survey: Survey, display: Display, values: Mapping[str, Any]
) -> tuple[Display, str | None]:
    """Return the display with the survey's unit and threshold, and where that threshold is from.

    That is "given", a kind of radio, "assumed" for Wi-Fi's, or None if no threshold suits.
    """
    display = dataclasses.replace(display, unit=display.unit or survey.unit)
    if "coverage_threshold" in values:
        return display, "given"
    heard = survey.heard.values
    in_dbm = display.unit.strip().lower() == "dbm"
    if not (in_dbm or (survey.radio and np.median(heard) < -20)):  # as no SNR or percentage is
        return display, None
    if survey.radio in _THRESHOLDS:
        threshold = _THRESHOLDS[survey.radio]
        return dataclasses.replace(display, coverage_threshold=threshold), survey.radio
    may_be_wifi = survey.radio != "lora" and np.percentile(heard, 5) >= _WEAKEST_WIFI
    return display, "assumed" if may_be_wifi else None
