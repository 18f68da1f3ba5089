"""Detects wheezes and crackles in the sound of breathing."""
