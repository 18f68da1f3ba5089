"""The chestpiece: a coupler that holds the microphone capsule, and two heads that join it through a short tube.

Each part is modelled in the position in which it is printed. Lengths are in mm.
"""

import math

from manifold3d import Manifold

from hw.case.sizes import Sizes
from hw.case.solids import about, block, rod, turned
from hw.layout import Point

_AIRWAY = 2.5
_SKIRT = 9.0  # behind the capsule: room for the solder, the cable tie and the sealant
_BARBS = 11.0
_KNOB = 22.0
_SOCKET = 7.5  # the diameter of a stem, and how far it goes into a head
_RIM = 2.5
_TUBE = 30.0
_BELL_DEPTH = 6.0
_VENT_CHANNEL = 1.6
_RING_GRIP = 0.4  # how far the ring's bead reaches behind the head's rim
_AIR_VISCOSITY_PA_S = 1.8e-5
_AIR_STIFFNESS_PA = 1.42e5  # 1.4 atmospheres


def coupler(sizes: Sizes) -> Manifold:
    """The capsule's holder. The capsule goes in from below, face first, up to a shoulder. The tube fits the barbs."""
    pocket, airway = sizes.capsule_diameter / 2 + sizes.play / 2, _AIRWAY / 2
    shoulder, neck = _SKIRT + sizes.capsule_height, _neck_height(sizes)
    outside = [(pocket, 0), (pocket + 2, 0), (pocket + 2, shoulder + 1), *_barbs(sizes, neck)]
    inside = [(airway, neck + _BARBS), (airway, shoulder + 2.5), (pocket - 0.9, shoulder), (pocket, shoulder)]
    return turned(outside + inside) - block(about(0, 3), (-20, 20), (2, 3.6))


def stem(sizes: Sizes) -> Manifold:
    """The barbed stem that is glued into a head and takes the tube. Printed with the head, it would need supports."""
    plug, airway = (_SOCKET - sizes.play) / 2, _AIRWAY / 2
    return turned([(airway, 0), (plug, 0), (plug, _SOCKET), *_barbs(sizes, _SOCKET), (airway, _SOCKET + _BARBS)])


def bell(sizes: Sizes) -> Manifold:
    """The bell. The channel opposite its stem is for the vent, which is too fine to print and is cast in sealant."""
    channel = rod((0, _tube_height(sizes)), _VENT_CHANNEL, (-_KNOB, 0), "x")
    return _head(sizes, sizes.bell_diameter / 2, _BELL_DEPTH) - channel


def vent_corner_hz(sizes: Sizes) -> float:
    """The frequency below which the bell's vent lets pressure out, from Poiseuille's law and the air's stiffness."""
    radius = sizes.bell_diameter / 2
    hollow_mm3 = turned([*_hollow(radius, 0, _BELL_DEPTH), (0, -_BELL_DEPTH), (0, 0)][::-1]).volume()
    airway_mm = _KNOB + 2 * _BARBS + 5  # from the hollow to the capsule, apart from the tube between the barbs
    passages_mm3 = math.pi / 4 * (_AIRWAY**2 * airway_mm + sizes.tube_bore**2 * (_TUBE - 2 * _BARBS))
    compliance = (hollow_mm3 + passages_mm3) * 1e-9 / _AIR_STIFFNESS_PA
    length_m, radius_m = (_KNOB - _AIRWAY) / 2e3, sizes.vent_bore / 2e3
    resistance = 8 * _AIR_VISCOSITY_PA_S * length_m / (math.pi * radius_m**4)
    return 1 / (2 * math.pi * resistance * compliance)


def diaphragm_head(sizes: Sizes) -> Manifold:
    return _head(sizes, sizes.diaphragm_diameter / 2, depth=2.5)


def ring(sizes: Sizes, stretch: float = 0) -> Manifold:
    """The ring that holds the diaphragm. Its bead snaps over the head's rim, and presses on the slope behind it."""
    rim = sizes.diaphragm_diameter / 2
    inner, behind = rim + sizes.play / 2, 0.8 + sizes.diaphragm_thickness + _RIM

    def on_slope(radius: float) -> Point:
        """The head narrows at 45 degrees from the back of its rim. The bead lies inside that by the preload."""
        return radius, behind + rim - radius - sizes.ring_preload

    outside = [(rim - 1.8, 0), (inner + 1, 0), (inner + 1.6, 0.6), (inner + 1.6, behind + 1.4)]
    bead = [(inner, behind + 1.4), on_slope(rim - _RING_GRIP), on_slope(inner)]
    return turned([(radius + stretch, z) for radius, z in (*outside, *bead, (inner, 0.8), (rim - 1.8, 0.8))])


def assembled(sizes: Sizes, head: str) -> dict[str, Manifold]:
    """One head, "bell" or "diaphragm-head", with all its parts in place. The ring and tube are drawn stretched."""
    solids = {head: bell(sizes) if head == "bell" else diaphragm_head(sizes)}
    face, axis = solids[head].bounding_box()[5], _tube_height(sizes)
    if head != "bell":
        top = face + sizes.diaphragm_thickness
        solids["diaphragm"] = rod((0, 0), sizes.diaphragm_diameter, (face, top))
        solids["ring"] = ring(sizes, sizes.ring_preload).rotate((180, 0, 0)).translate((0, 0, top + 0.8))

    start, end = _KNOB / 2, _KNOB / 2 + _TUBE
    solids["stem"] = stem(sizes).rotate((0, 90, 0)).translate((start - _SOCKET, 0, axis))
    tube = rod((0, axis), sizes.tube_diameter + 0.6, (start, end), "x")
    solids["tube"] = tube - rod((0, axis), sizes.tube_bore + 1.1, (0, 100), "x")
    capsule = rod((0, 0), sizes.capsule_diameter, (_SKIRT, _SKIRT + sizes.capsule_height))
    for name, solid in (("coupler", coupler(sizes)), ("capsule", capsule)):
        solids[name] = solid.rotate((0, -90, 0)).translate((end + _neck_height(sizes), 0, axis))
    return solids


def _barbs(sizes: Sizes, start: float) -> list[Point]:
    """The outline of two barbs for the tube, going up from the height `start`."""
    steps = ((0, 0), (0, 0.25), (0.5, 0.3), (0, 0.6), (0.5, 0.65), (-0.2, 1))
    return [(sizes.tube_bore / 2 + bulge, start + _BARBS * place) for bulge, place in steps]


def _hollow(radius: float, face: float, depth: float) -> list[Point]:
    """The outline of a head's hollow, from its rim down to the airway."""
    return [(radius - 2, face), (radius - 3, face - depth / 3), (_AIRWAY / 2, face - depth)]


def _neck_height(sizes: Sizes) -> float:
    """The height in the coupler at which its barbs begin."""
    return _SKIRT + sizes.capsule_height + 5


def _tube_height(sizes: Sizes) -> float:
    """The height of the tube's middle in a head."""
    return 2.5 + sizes.tube_diameter / 2


def _head(sizes: Sizes, radius: float, depth: float) -> Manifold:
    """The body of a head, with its knob on the print bed. It widens at 45 degrees, so that it needs no supports."""
    knob, axis, airway = _KNOB / 2, _tube_height(sizes), _AIRWAY / 2
    rim = 2 * axis + radius - knob
    face = rim + _RIM
    outside = [(0, 0), (knob - 1, 0), (knob, 1), (knob, 2 * axis), (radius, rim), (radius, face - 0.6)]
    hollow = [(radius - 0.6, face), *_hollow(radius, face, depth)]
    body = turned([*outside, *hollow, (airway, axis - airway), (0, axis - airway)])
    socket = rod((0, axis), _SOCKET, (knob - _SOCKET, knob + 1), "x")
    return body - socket - rod((0, axis), _AIRWAY - 0.2, (0, knob), "x")
