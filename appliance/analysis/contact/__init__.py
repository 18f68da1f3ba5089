"""When the chestpiece was placed on a chest, moved and lifted."""
