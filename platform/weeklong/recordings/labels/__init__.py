"""Labels: the files that come beside a recording, and what their codes and words mean."""
