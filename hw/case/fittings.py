"""Two printed parts that fit the board and a plug. Each is modelled in its position in the closed case."""

from manifold3d import Manifold

from hw.case.contents import PLUG_SHAFT, POST, Contents
from hw.case.solids import FAR, about, block, rod, union, wider

_KEY_SETBACK = 5.5  # from the front of the plug's grip, which enters the case's wall, to the key's sleeve
_KEY_SLEEVE = 8.0


def spacer_frame(contents: Contents) -> Manifold:
    """The Pi's four spacers in one piece. It fits around the Pi's socket, so it cannot move once the Pi is in."""
    pi_face = contents.pi_z[1]
    above_chips = (pi_face + 3, pi_face + 4.5)
    (left, far_y), _, (_, near_y), (right, _) = contents.pi_holes
    spacers = [rod(at, POST, (pi_face, contents.back_z)) for at in contents.pi_holes]
    bar = block((left, right), (near_y - 5, near_y - 1), (pi_face, above_chips[1]))
    sides = [block(about(x, 2.4), (near_y, far_y), above_chips) for x in (left, right)]
    # These widen gradually, to need no support.
    collars = [
        Manifold.batch_hull(
            [rod((x, near_y), POST, (pi_face, pi_face + 1)), block(about(x, 11), about(near_y, 8), above_chips)]
        )
        for x in (left, right)
    ]
    socket_x, socket_y = zip(*contents.layout.parts["J1"].body, strict=True)
    socket = block(wider(socket_x, contents.sizes.play), wider(socket_y, contents.sizes.play), FAR)
    return union([*spacers, bar, *sides, *collars]) - socket - union(rod(at, 2.9, FAR) for at in contents.pi_holes)


def plug_key(contents: Contents) -> Manifold:
    """A sleeve that is glued onto the electrodes' plug, with a tongue that is longer than the plug's shaft.

    Only the ECG socket has a slot for the tongue, so the plug can enter no other socket.
    """
    x, mouth_y, z = contents.ecg_socket
    bore = contents.sizes.electrode_plug + contents.sizes.play
    y = (mouth_y + _KEY_SETBACK, mouth_y + _KEY_SETBACK + _KEY_SLEEVE)
    sleeve = rod((x, z), contents.sizes.jack_plug + 3.5, y, "y")
    return sleeve + key_tongue(contents, 0) - rod((x, z), bore, FAR, "y")


def key_tongue(contents: Contents, play: float) -> Manifold:
    """The tongue of the plug's key, which passes between the ECG socket and the Pi. With `play`, it is the slot."""
    x, mouth_y, z = contents.ecg_socket
    below_grip = z - contents.sizes.jack_plug / 2
    y = (mouth_y - PLUG_SHAFT - 1, mouth_y + _KEY_SETBACK + _KEY_SLEEVE)
    return block(wider(about(x, 4), play), y, wider((below_grip - 2.6, below_grip), play))
