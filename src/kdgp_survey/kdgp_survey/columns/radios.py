"""Tells the kind of radio from a table's names and entries."""

import re
from collections.abc import Collection

import numpy as np

from kdgp_survey.columns.identities import CELL
from kdgp_survey.names import key, matching
from kdgp_survey.table import Table

_TECHNOLOGIES = {
    "wifi": r"wifi|wlan|(ieee)?802\.?11\w*|wifi(ap|client|device|bridged|adhoc)",
    "bluetooth": r"bt|ble|btle|bluetooth(le)?|bredr|ibeacon|eddystone",
    "lora": r"lora(wan)?|sf\d+(bw\d+)?",
    "cellular": r"gsm|w?cdma|umts|lte|nr|[2-5]g|edge|gprs|hs[du]?pa\+?|cell(ular)?",
}
_TECHNOLOGY = (
    r"(network|net|radio|phy)?(type|tech|technology)|radio|phy(name)?|rat|modulation|datarate|datr"
)
# The first that a table has decides: a LoRa tracker may also log the networks that it passes.
_COLUMNS = {
    "lora": r"sf|spreading(factor)?|deveui|hoplimit|.*(?<!f)(?<!exp)(?<!co)lora.*",
    "cellular": rf"{CELL}|.*(rsrp|rsrq|rscp).*|rxlev|pci|e?arfcn|mcc|lac",
    "wifi": r"[be]?ssid|w?ap\d*(rssi?)?|accesspoint|router\d*|.*(wifi|wlan).*",
    "bluetooth": r"beacon.*|major|minor|ble.*|.*bluetooth.*",
}
_GATEWAY = r"(gateway|gw|gtw)(id|eui)|gatewayids"  # Bluetooth's beacons have gateways too


def technologies(table: Table, kept: np.ndarray) -> tuple[int, set[str]]:
    """Return the column that names each row's technology, and the kinds of radio in it."""
    for column in matching(table.names, _TECHNOLOGY):
        codes, entries = table.labels(column)
        present = [key(entries[code]) for code in np.unique(codes[kept])[:100] if code >= 0]
        kinds = {
            kind
            for kind, pattern in _TECHNOLOGIES.items()
            if any(re.fullmatch(pattern, entry) for entry in present)
        }
        if kinds:
            return column, kinds
    return -1, set()


def radio_kind(table: Table, kept: np.ndarray, values: Collection[int]) -> str:
    """Return the kind of radio whose levels are in the columns `values`, or else "unknown"."""
    _, kinds = technologies(table, kept)
    if kinds:
        return kinds.pop() if len(kinds) == 1 else "unknown"
    for names in [table.names[column] for column in values], table.names:
        for kind, pattern in _COLUMNS.items():
            if matching(names, pattern):
                return kind
    return "lora" if matching(table.names, _GATEWAY) else "unknown"
