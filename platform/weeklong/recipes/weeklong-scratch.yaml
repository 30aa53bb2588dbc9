description: The twin of weeklong, the same in all but that it is not pretrained
extends: weeklong
pretrain: null
