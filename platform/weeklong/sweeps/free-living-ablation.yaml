description: The free-living recipe, and the same without each of its uses of unlabelled signal
recipe: free-living
search: one-by-one
space:
  pretrain.method.contrast_weight: [0.3, 0]
  pretrain.method.spectrum_weight: [0.5, 0]
  pretrain.method.direction_weight: [1, 0]
  pretrain.select.balance_intensity: [true, false]
  classifier.unlabelled.max_still_frames: [300, 0]
  classifier.unlabelled.smoothing_frames: [1, 0]
  classifier.unlabelled.shares.power: [0.6, 0]
  classifier.unlabelled.self_training.hold_shares: [true, false]
  classifier.unlabelled.self_training.temperature: [0.5, 1]
