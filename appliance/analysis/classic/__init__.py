"""The published methods that the default method is compared with. They need scipy, so import them only when chosen."""
