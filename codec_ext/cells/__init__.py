"""What the classic, dpcm, adrc and pyramid coders share: a picture coded cell by cell."""
