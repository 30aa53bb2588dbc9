description: The twin of student, with the same labels and as many steps as teacher and student together
extends: free-living-built-in
classifier:
  train: {extra_steps: 1200}
