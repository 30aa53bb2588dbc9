description: The recipe of the built-in model, for many labels and for people who may lack a back sensor
extends: free-living-scratch
window: {samples: 50, hop_samples: 50}
classifier:
  label_weights: {stairs: 2.5, stairs_up: 2.5, stairs_down: 2.5}
  drop_share: 0.5
  train: {batch_size: 48, epochs: 75, min_steps: 400}
