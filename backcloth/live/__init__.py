"""The asyncio layer: it drives a `Station` with real sources, sockets, screens and clocks."""
