"""From a classifier and shards to time lines and minutes per day."""
