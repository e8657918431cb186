"""What the user sees: a window in a process of its own, or a status line in the terminal."""
