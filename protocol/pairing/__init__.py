"""Pairing: two ends that share a short code learn each other's DTLS fingerprint. No I/O."""
