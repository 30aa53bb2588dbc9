description: weeklong-context with a wider encoder and far longer pretraining; needs a GPU
extends: weeklong-context
encoder: {filters: [128, 256, 384, 512]}
pretrain:
  method: {projection: [512, 128]}
  train: {learning_rate: 0.002, batch_size: 2048, steps: 200000}
  select: {min_worn_share: 0.9}
