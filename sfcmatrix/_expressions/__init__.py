"""Expression trees: parsing, printing, algebra and evaluation."""
