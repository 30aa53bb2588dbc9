description: free-living with a wider, deeper encoder and far more unlabelled signal; needs a GPU
extends: free-living
encoder: {fine_filters: 160, fine_layers: 4, filters: 256, dilations: [1, 2, 4, 8, 1, 2, 4, 8]}
pretrain:
  method: {hidden: 512, projection: 128}
  window_samples: 1600
  train: {learning_rate: 0.002, batch_size: 512, steps: 200000}
classifier:
  crops: {frames: 64}
  unlabelled: {select: {hours: 1000, min_worn_share: 0.9}}
  train: {learning_rate: 0.004, batch_size: 128, min_steps: 5000}
