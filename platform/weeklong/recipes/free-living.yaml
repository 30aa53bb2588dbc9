description: Our recipe for free living, one network along the whole stretch that is pretrained and then trains itself
window: {samples: 64, hop_samples: 64, scoring: sample, rate_hz: 25, normalise: false}
encoder: dilated
pretrain:
  method:
    name: frame-tasks
    views:
      - {name: vigour, axis_log_factor: 0.15, gravity_samples: 51}
      - placement
      - {name: rotation, max_degrees: 15}
      - lag
      - {name: miscalibration, max_noise_g: 0.003}
      - {name: half-rate, share: 0.15}
  window_samples: 800
  hop_samples: 25
  select: {balance_intensity: true, min_worn_share: 0.9}
  train: {optimiser: adamw, learning_rate: 0.008, weight_decay: 0.05, warmup_share: 0.05, batch_size: 16, steps: 3000}
  adapt: [steps, batch_size, learning_rate]
classifier:
  name: stretch
  labels:
    merge: {cycling: [cycling_seated, cycling_standing]}
    either: {stairs: [stairs_up, stairs_down]}
  optional_sensors: [back]
  drop_share: 0.25
  lasting: [lying, sitting]
  augment:
    - {name: vigour, axis_log_factor: 0.15, gravity_samples: 51}
    - placement
    - {name: rotation, max_degrees: 15}
    - lag
    - {name: miscalibration, max_noise_g: 0.003}
    - {name: half-rate, share: 0.15}
  unlabelled: {}
  train: {optimiser: adamw, learning_rate: 0.012, weight_decay: 0.05, warmup_share: 0.05, batch_size: 32, epochs: 150, min_steps: 900}
