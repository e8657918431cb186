"""What a simulation showed, as one HTML page or as the table of a sweep."""
