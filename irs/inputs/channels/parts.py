"""Complex gains that were saved as two real arrays. Either one alone would load as a wrong channel."""

import math
import re
import warnings
from pathlib import Path

import numpy as np

from irs.inputs.channels.channel_arrays import Given
from irs.inputs.channels.stored import MAX_VALUES, Contents

_SECOND_PART = re.compile(r"imag(inary)?|im|phases?|angle|ang|arg|phi", re.IGNORECASE)
_FIRST_PART = re.compile(r"real|re|amplitude|amp|abs|magnitude|mag", re.IGNORECASE)
_JOINING = (
    "Join each pair into one complex array, and save those as h and g. In MATLAB, h = amplitude .* "
    "exp(1j * phase) with the phase in radians, or h = complex(re, im). In NumPy, h = amplitude * "
    "np.exp(1j * phase), or h = re + 1j * im."
)


def how_to_join(contents: Contents) -> str:
    """Advice if two of the largest arrays are real and alike in shape. Otherwise it is empty."""
    sizes = {name: math.prod(stored.shape) for name, stored in contents.items() if stored.read}
    largest = sorted((name for name in sizes if 1 < sizes[name] <= MAX_VALUES), key=lambda name: -sizes[name])
    real = [name for name in largest[:6] if not np.iscomplex(contents[name].load(name)).any()]
    shapes = [contents[name].shape for name in real]
    paired = [name for name, shape in zip(real, shapes, strict=True) if shapes.count(shape) > 1]
    if not set(paired) & set(largest[:2]):
        return ""
    return f"{', '.join(paired)} are real, and may be the parts of complex gains. {_JOINING}"


def doubt_lone_part(path: Path, hop: Given, contents: Contents) -> None:
    """Warn if a real array was asked for, and another is named like its phases or its imaginary part."""
    if np.iscomplex(hop.values).any():
        return
    name = hop.variable.name
    stems = {_plain(name), *_without(_FIRST_PART, name)}
    for other in contents:
        if other != name and stems & _without(_SECOND_PART, other):
            warnings.warn(
                f"{path.name}: {name} is real, and {other} was passed over, so the gains have no phases. "
                f"{_JOINING}",
                stacklevel=5,
            )


def _without(part: re.Pattern[str], name: str) -> set[str]:
    return {_plain(name[: match.start()] + name[match.end() :]) for match in part.finditer(name)}


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())
