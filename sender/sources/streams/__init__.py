"""Pipes and URLs, which may carry a recording, a live camera, or one picture at a time."""
