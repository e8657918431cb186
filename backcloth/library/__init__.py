"""`Sender` and `Receiver`: a call that a Python program holds on a thread of its own."""
