description: The weeklong recipe, and the same without each of its parts
recipe: weeklong
search: one-by-one
space:
  pretrain.method.pairs.within_s: [5, 0]
  pretrain.method.pairs.group_windows: [64, 1]
  pretrain.method.pairs.movement_power: [0.5, 0]
  pretrain.method.spectrum_weight: [1, 0]
  pretrain.method.views:
    - [pace, vigour, {name: rotation, max_degrees: 30}]
    - [{name: rotation, max_degrees: 30}]
    - [pace, vigour]
  encoder.movement: [true, false]
  encoder.peaks: [true, false]
  classifier.full_rate_windows: [5000, 1]
  classifier.probe_penalty: [10, 0]
