"""Times: parsing stamps, judging the rate, finding gaps, and converting to local time."""
