description: Extremely randomised trees on xgboost's features of 2.56 s, a baseline for few labels
extends: xgboost
window: {samples: 128, hop_samples: 128}
classifier: {name: extra-trees, trees: 300}
