description: The twin of wrist. It is not pretrained, and has the steps and learning rate that suit it best
extends: wrist
pretrain: null
classifier: {encoder_rate_share: 0.5, train: {steps: 2700}}
