"""The scores of the recipes, for docs/results.md."""
