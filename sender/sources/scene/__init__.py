"""The built-in scene: a figure that moves in front of a room, drawn with NumPy."""
