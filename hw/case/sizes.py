"""The sizes that cannot be read from the board's layout.

Measure the parts that you bought, and change these to match.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sizes:
    """Sizes in mm."""

    # Printing
    wall: float = 2.4
    floor: float = 2.0
    play: float = 0.25  # the clearance on each side of a part that slides or drops in

    # Bought parts
    cell: tuple[float, float, float] = (56.5, 69.0, 19.0)  # room for Adafruit 353 or 5035
    charger_socket: float = 7.5  # the height of the two sockets that the charger module plugs into
    speaker: tuple[float, float, float] = (30.0, 20.0, 5.0)
    ecg_module: tuple[float, float, float] = (36.0, 28.0, 7.0)
    lcd_height: float = 5.8  # with its backlight
    pane: float = 0.5  # the clear sheet behind the window
    screw_length: float = 25.0
    cable_diameter: float = 2.6

    # The largest plugs that must go in: width and height of the grip
    usb_c_plug: tuple[float, float] = (12.5, 6.5)
    micro_usb_plug: tuple[float, float] = (11.5, 7.5)
    jack_plug: float = 7.5
    electrode_plug: float = 7.0  # the real diameter and not an upper limit, because the key is glued onto it

    # The chestpiece
    capsule_diameter: float = 9.7
    capsule_height: float = 4.5
    tube_bore: float = 5.0
    tube_diameter: float = 8.0
    bell_diameter: float = 32.0
    diaphragm_diameter: float = 44.0
    diaphragm_thickness: float = 0.2
    ring_preload: float = 0.15  # how far the head stretches the ring's radius, which makes it pull on the diaphragm
    vent_bore: float = 0.2  # the diameter of the fishing line around which the bell's vent is cast
