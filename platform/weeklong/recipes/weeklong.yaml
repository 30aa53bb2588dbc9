description: Our own recipe, contrast between neighbours in time within each subject
window: {samples: 128, hop_samples: 64, normalise: false}
encoder: {name: strided, filters: [32, 64, 96, 128]}
pretrain:
  method:
    name: neighbours
    pairs: {within_s: 5, group_windows: 64, movement_power: 0.5}
    views: [pace, vigour, {name: rotation, max_degrees: 30}]
  train: {optimiser: adamw, learning_rate: 0.004, weight_decay: 0.05, warmup_share: 0.05, batch_size: 128, steps: 2400}
  adapt: [steps, batch_size, learning_rate]
classifier:
  name: fine-tune
  balance: soften
  augment:
    - {name: pace, wobble_samples: 1.5}
    - {name: vigour, axis_log_factor: 0.15}
    - {name: rotation, max_degrees: 25}
  train: {optimiser: adamw, learning_rate: 0.01, weight_decay: 0.05, warmup_share: 0.05, batch_size: 64, epochs: 8, min_steps: 400}
