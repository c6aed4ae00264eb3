"""What is trained to the end by a deadline."""
