"""What both ends compute. A change here changes the format."""
