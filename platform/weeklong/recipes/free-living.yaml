description: One network along the whole stretch, with an answer for each second; the recipe of the built-in model
window: {samples: 50, hop_samples: 50, scoring: sample, rate_hz: 25, normalise: false}
encoder: dilated
classifier:
  name: stretch
  labels:
    merge: {cycling: [cycling_seated, cycling_standing]}
    either: {stairs: [stairs_up, stairs_down]}
  label_weights: {stairs: 2.5, stairs_up: 2.5, stairs_down: 2.5}
  optional_sensors: [back]
  lasting: [lying, sitting]
  augment:
    - {name: vigour, axis_log_factor: 0.15, gravity_samples: 51}
    - placement
    - {name: rotation, max_degrees: 15}
    - lag
    - {name: miscalibration, max_noise_g: 0.003}
    - {name: half-rate, share: 0.15}
  train: {optimiser: adamw, learning_rate: 0.012, weight_decay: 0.05, warmup_share: 0.05, batch_size: 48, epochs: 75, min_steps: 400}
