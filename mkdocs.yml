site_name: weeklong
site_dir: build/site
strict: true
use_directory_urls: false # so that the built pages also open from a folder
theme: {name: readthedocs, highlightjs: false} # which would be fetched from another site
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
nav:
  - index.md
  - Getting started:
      - install.md
      - first-study.md
      - train-on-your-cohort.md
      - alternatives.md
  - For a study:
      - daily-minutes.md
      - doubts.md
      - analysis.md
      - files.md
      - diaries.md
      - measures.md
      - preparation.md
      - built-in-model.md
  - For a model:
      - students.md
      - training.md
      - data.md
      - recipes.md
      - sweeps.md
      - python.md
      - plugins.md
      - papers.md
      - workspace.md
      - cluster.md
  - Measurements:
      - results.md
      - performance.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/columns.md
      - reference/recipes.md
      - glossary.md
      - architecture.md
