"""The process that serves the page: HTTP, a WebSocket and WebRTC for each visitor."""
