"""The network: one UDP port that carries pairing, then RTP over DTLS-SRTP."""
