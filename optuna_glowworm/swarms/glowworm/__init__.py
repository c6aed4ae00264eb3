"""The glowworm swarms, and the parts that they are composed of."""
