"""Reads a floor plan by the rules of Nav2's map_server (nav2_map_server/src/map_io.cpp)."""

import functools
import logging
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from kdgp_core.config.params import Params, param
from kdgp_core.config.paths import user_path
from kdgp_core.config.yaml_file import read_parameters
from kdgp_core.errors import InputError
from kdgp_core.geometry.floor_plan import FREE, OCCUPIED, UNKNOWN, UNKNOWN_INK, FloorPlan

if TYPE_CHECKING:
    from PIL.Image import Image as Picture

MAX_PLAN_PIXELS = 40_000_000

_FORMATS = ("PNG", "PPM", "JPEG", "BMP", "GIF", "TIFF", "WEBP")  # PPM is PGM and PBM too

_Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class _MapFile(Params):
    image: str = param("", "The picture, from the file's own folder.")
    resolution: float = param(1.0, "Metres per pixel.", 1e-6, 1e6)
    origin: tuple[float, ...] = param((0, 0, 0), "x, y, yaw of the lower left corner.", -1e9, 1e9)
    negate: str = param("0", "White is occupied.", choices=("0", "1", "false", "true", "no", "yes"))
    occupied_thresh: float = param(0.65, "A pixel at least this dark is occupied.", 0.0, 1.0)
    free_thresh: float = param(0.196, "A pixel at most this dark is free.", 0.0, 1.0)
    mode: str = param("trinary", "What lies between.", choices=("trinary", "scale", "raw"))


def read_floor_plan(path: str | os.PathLike[str], resolution: float = 0.0) -> FloorPlan:
    """Read a map_server YAML file, or an image with `resolution` metres per pixel.

    A bare image has its lower left corner at (0, 0), and its dark pixels are the walls.
    """
    file = user_path(path)
    if not _is_yaml(file):
        grey, alpha = _read_image(file, upright=True)
        if not resolution:
            raise InputError(
                f"floor plan {path} is an image with no scale; give its metres per pixel as "
                "floor_plan_resolution (--resolution), or name its map_server YAML file"
            )
        return _plan(_MapFile(resolution=resolution), 255 - _faded(255 - grey, alpha), None)
    rules = _read_rules(file)
    if resolution and not np.isclose(resolution, rules.resolution):
        raise InputError(
            f"{path} has resolution {rules.resolution:g}, not {resolution:g}; "
            "give a resolution only with a bare image"
        )
    plan = _plan(rules, *_read_image(file.parent / rules.image, upright=False))
    if rules.origin[2]:
        _warn_of_yaw(file.absolute(), rules.origin[2])
    return plan


def plan_files(path: str) -> list[str]:
    """Return the files that a floor plan is read from, which no result may replace."""
    file = user_path(path)
    return [path, str(file.parent / _read_rules(file).image)] if _is_yaml(file) else [path]


@functools.cache  # once, however often a process reads the plan
def _warn_of_yaw(file: Path, yaw: float) -> None:
    logging.getLogger(__name__).warning(
        "warning: the origin in %s has a yaw of %g, which kdgp applies and Nav2 ignores; "
        "for a robot, turn the picture and set the yaw to 0",
        file,
        yaw,
    )


def _is_yaml(file: Path) -> bool:
    return file.suffix.lower() in (".yaml", ".yml")


def _read_rules(file: Path) -> _MapFile:
    values = read_parameters(file)
    try:
        for name in "image", "resolution", "origin":
            if not values.get(name):
                raise InputError(f"no {name} is given; a map_server file needs one")
        rules = _MapFile.pick(values)
        if len(rules.origin) != 3:
            raise InputError(f"origin has {len(rules.origin)} numbers; give [x, y, yaw]")
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return rules


def _plan(rules: _MapFile, grey: _Bytes, alpha: _Bytes | None) -> FloorPlan:
    """Work out what each of the 256 greys means, and look the pixels up."""
    greys = np.arange(256, dtype=np.uint8)
    if rules.mode == "raw":
        meaning = np.where(greys <= OCCUPIED, greys.astype(int), UNKNOWN)
        ink = np.where(meaning == UNKNOWN, UNKNOWN_INK, np.rint(2.55 * meaning)).astype(np.uint8)
        alpha = None
    else:
        negate = rules.negate in ("1", "true", "yes")
        ink = greys if negate else 255 - greys
        light = greys / np.float32(255)  # in single precision, as map_server compares
        dark = light if negate else 1 - light
        free, full = np.float32(rules.free_thresh), np.float32(rules.occupied_thresh)
        between = np.floor(100 * (dark - free) / max(full - free, np.float32(1e-9)) + 0.5)
        meaning = np.select(
            [dark <= free, dark >= full, np.full(256, rules.mode == "scale")],
            [FREE, OCCUPIED, between],
            UNKNOWN,
        )
    occupancy = meaning.astype(np.int8)[grey]
    if alpha is not None:
        occupancy[alpha < 255] = UNKNOWN
    return FloorPlan(occupancy, _faded(ink[grey], alpha), rules.resolution, rules.origin)


def _faded(ink: _Bytes, alpha: _Bytes | None) -> _Bytes:
    return ink if alpha is None else (ink.astype(np.uint16) * alpha // 255).astype(np.uint8)


def _read_image(file: Path, upright: bool) -> tuple[_Bytes, _Bytes | None]:
    """Return greys and, if there are any, alphas, bottom row first. `upright` obeys EXIF."""
    try:  # a board's install leaves Pillow out
        from PIL import Image, ImageOps, UnidentifiedImageError
    except ImportError:
        raise InputError("a floor plan needs Pillow; install python3-pil") from None

    too_large = InputError(
        f"floor plan {file} has over {MAX_PLAN_PIXELS:,} pixels; scale it down, "
        "and raise its resolution to match"
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a size that is refused below
            with Image.open(file, formats=_FORMATS) as opened:
                if opened.width * opened.height > MAX_PLAN_PIXELS:
                    raise Image.DecompressionBombError
                image = (ImageOps.exif_transpose(opened) if upright else None) or opened
                if image.mode.startswith("I"):  # 16 bits, which Pillow would clip
                    return (np.asarray(image)[::-1] // 257).astype(np.uint8), None
                if image.mode in ("LA", "PA", "RGBA") or "transparency" in image.info:
                    image = image.convert("RGBA")
                    return _greys(image), np.asarray(image.getchannel("A"))[::-1]
                return _greys(image), None
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise InputError(
            f"floor plan {file} is not a picture; export it as PNG, or name a map_server .yaml file"
        ) from None
    except (OSError, ValueError, SyntaxError) as error:
        reason = getattr(error, "strerror", None)
        cause = f"{reason}; check the path" if reason else f"{error}; save the picture again"
        raise InputError(f"cannot read floor plan {str(file)!r}: {cause}") from None


def _greys(image: "Picture") -> _Bytes:
    """Only a true grey marks unknown ground, so a colour that is as light goes a shade darker."""
    grey = np.array(image.convert("L"))
    if image.mode != "L" and (alike := grey == 255 - UNKNOWN_INK).any():
        grey[alike] -= np.ptp(np.asarray(image.convert("RGB"))[alike], axis=1) > 0
    return grey[::-1]


def optional_floor_plan(path: str, resolution: float = 0.0) -> FloorPlan | None:
    """Return the plan that the parameters `floor_plan` and `floor_plan_resolution` name, if any."""
    return read_floor_plan(path, resolution) if path else None
