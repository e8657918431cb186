"""What both ends of the sound path share: its samples and its payloads."""
