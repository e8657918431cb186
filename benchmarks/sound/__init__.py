"""Speech quality, echo and lip sync, all on a virtual clock."""
