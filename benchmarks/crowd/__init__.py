"""One call over a thin line, handed to Janus and watched by many."""
