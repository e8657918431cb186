"""What crosses the line: messages, framing, repair, pairing and the transport."""
