"""Inter and intra prediction, merge candidates, and the background references."""
