"""Analysis, search and decisions. Nothing here changes the format."""
