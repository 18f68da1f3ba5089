"""The listening chain, which turns the converter's stream into what the listener hears."""

from appliance.dsp.listening.chain import DELAY_SAMPLES, ListeningChain
from appliance.dsp.listening.settings import ListeningSettings, volume_db

__all__ = ["DELAY_SAMPLES", "ListeningChain", "ListeningSettings", "volume_db"]
