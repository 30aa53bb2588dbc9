description: weeklong with a look at the 512 samples before and after each window
extends: weeklong
classifier: {context_samples: 512}
