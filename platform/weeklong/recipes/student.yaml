description: A student of the classifier that is given as --teacher, or else of one that it first trains on the labels
extends: free-living-built-in
pretrain:
  method:
    name: student
    teacher_augment: [placement, {name: rotation, max_degrees: 15}]
    augment:
      - {name: vigour, axis_log_factor: 0.15, gravity_samples: 51}
      - placement
      - {name: rotation, max_degrees: 15}
      - lag
      - {name: miscalibration, max_noise_g: 0.003}
      - {name: half-rate, share: 0.15}
  window_samples: 800
  hop_samples: 25
  select: {balance_intensity: true, min_worn_share: 0.9}
  train: {optimiser: adamw, learning_rate: 0.008, warmup_share: 0.05, batch_size: 72, steps: 1200}
  adapt: [steps, batch_size, learning_rate]
