description: The twin of selfpab-small, with no pretraining and so no frozen start
extends: selfpab-small
pretrain: null
classifier: {thaw_after: 0}
