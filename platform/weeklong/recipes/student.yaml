description: A student of the classifier that is given as --teacher, or else of one that it first trains on the labels
extends: free-living-built-in
pretrain:
  method:
    name: student
    augment:
      - {name: vigour, max_log_factor: 0.3, axis_log_factor: 0.15, gravity_samples: 51}
      - {name: placement, max_degrees: 45}
      - {name: rotation, max_degrees: 25}
      - lag
      - {name: miscalibration, max_noise_g: 0.003}
      - {name: half-rate, share: 0.3}
  window_samples: 800
  hop_samples: 25
  select: {balance_intensity: true, min_worn_share: 0.9, mix: equal}
  train: {optimiser: adam, learning_rate: 0.002, warmup_share: 0.05, batch_size: 72, steps: 1200}
  adapt: [steps, batch_size, learning_rate]
