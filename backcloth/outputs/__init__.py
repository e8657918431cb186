"""`--output`: the far picture and sound, handed to other programs in their own formats."""
