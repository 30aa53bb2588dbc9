description: A learned dictionary and a support vector machine, a baseline of SelfHAR
window: {samples: 400, hop_samples: 200}
encoder: {name: samples}
classifier: {name: sparse-coding, atoms: 512, clusters: 52, drop_share: 0.1, c: [10, 100], gamma_factor: [1, 0.25]}
