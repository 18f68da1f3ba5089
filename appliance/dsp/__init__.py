"""Signal processing on arrays: the time base, filters and the listening chain. Nothing here touches a device."""
