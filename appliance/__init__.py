"""stetho: a digital stethoscope made of a Raspberry Pi and a few cheap parts."""

__version__ = "0.3.0"

DISCLAIMER = "stetho is not a certified medical device and gives no diagnosis."
