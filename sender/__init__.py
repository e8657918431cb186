"""Sources, buffer feedback and the sending state machine."""
