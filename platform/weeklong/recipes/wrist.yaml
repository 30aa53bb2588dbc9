description: For one wrist, with many unlabelled hours and few labels. Masked prediction of a momentum teacher's features
extends: weeklong
window: {rate_hz: 20}
pretrain:
  method: masked-features
  train: {batch_size: 64, steps: 30000}
  adapt: []
classifier:
  encoder_rate_share: 0.15
  full_rate_windows: 1
  probe_penalty: 0
  train: {steps: 900}
