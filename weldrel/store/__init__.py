"""What a study keeps on disk: the hashes of its inputs, the cache of counts and trips, and the archive."""
