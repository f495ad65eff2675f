"""The companion methods: P-S-N curves, axles and fracture toughness."""
