"""Works out when the chestpiece was placed on a chest, moved and lifted."""
