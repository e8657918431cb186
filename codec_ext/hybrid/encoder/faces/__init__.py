"""The option `favour_faces`: finding faces and hands in the source, from its luma alone."""
