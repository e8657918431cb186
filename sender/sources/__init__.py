"""Where pictures come from: a camera, a file or URL, or the built-in scene."""
