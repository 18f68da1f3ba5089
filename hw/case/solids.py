"""The basic shapes from which all the parts are built."""

from collections.abc import Iterable

import numpy as np
from manifold3d import CrossSection, JoinType, Manifold, OpType

from hw.layout import Point

Span = tuple[float, float]  # a range along one axis, from low to high
FAR = (-200.0, 200.0)  # reaches past everything
_SEGMENTS = 48


def about(middle: float, width: float) -> Span:
    """The range of this width that is centred on `middle`."""
    return middle - width / 2, middle + width / 2


def wider(span: Span, by: float) -> Span:
    """The range, extended by `by` at each end."""
    return span[0] - by, span[1] + by


def block(x: Span, y: Span, z: Span, radius: float = 0) -> Manifold:
    """A box with its vertical edges rounded to `radius`."""
    plan = CrossSection.square((x[1] - x[0] - 2 * radius, y[1] - y[0] - 2 * radius))
    if radius:
        plan = plan.offset(radius, JoinType.Round, 2, _SEGMENTS)
    return plan.extrude(z[1] - z[0]).translate((x[0] + radius, y[0] + radius, z[0]))


def rod(at: Point, diameter: float, span: Span, axis: str = "z") -> Manifold:
    """A cylinder that covers `span` along `axis`. `at` gives the other two coordinates, in alphabetical order."""
    upright = Manifold.cylinder(span[1] - span[0], diameter / 2, diameter / 2, _SEGMENTS)
    if axis == "x":
        return upright.rotate((0, 90, 0)).translate((span[0], *at))
    if axis == "y":
        return upright.rotate((-90, 0, 0)).translate((at[0], span[0], at[1]))
    return upright.translate((*at, span[0]))


def turned(profile: list[Point]) -> Manifold:
    """A solid of revolution about z, from points of (radius, height) in anticlockwise order."""
    return CrossSection([np.array(profile, float)]).revolve(2 * _SEGMENTS)


def union(solids: Iterable[Manifold]) -> Manifold:
    return Manifold.batch_boolean(list(solids), OpType.Add)
