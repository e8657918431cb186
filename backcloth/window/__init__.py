"""What the user of either end sees: a window in its own process, or a status line."""
