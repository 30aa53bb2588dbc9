description: The twin of free-living, the same in all but that it uses no unlabelled signal
extends: free-living
pretrain: null
classifier: {unlabelled: null}
