"""The receiving state machine, playout, the window and recording."""
