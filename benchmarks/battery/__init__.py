"""Generated inputs with a known answer, on which a default fit must be right or say that it may not be."""
