"""Sound in a call: the devices, echo cancellation, and what joins them to a station."""
