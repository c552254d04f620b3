site_name: bayescensor
theme:
  name: readthedocs
  highlightjs: false # which would be fetched from the network
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__/
extra_css: [site.css]
markdown_extensions: [pymdownx.superfences]
validation: {anchors: warn}
not_in_nav: /examples/
plugins:
  - search
  - markdown-exec
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            show_source: false
            show_root_toc_entry: false
            show_bases: false
nav:
  - index.md
  - Start here:
      - start/engineer.md
      - start/biostatistician.md
      - start/researcher.md
      - other-tools.md
  - Questions:
      - how-to/read-a-file.md
      - how-to/trust.md
      - how-to/choose-a-family.md
      - how-to/flexible-hazard.md
      - how-to/contrast.md
      - how-to/population.md
      - how-to/replace.md
      - how-to/state-a-prior.md
      - how-to/ask.md
      - how-to/forecast.md
      - how-to/demonstrate.md
      - how-to/use-conditions.md
      - how-to/steps.md
      - how-to/repairs.md
      - how-to/batches.md
      - how-to/modes.md
      - how-to/plan-a-test.md
      - how-to/lindley.md
      - how-to/papers.md
      - how-to/run-a-study.md
      - how-to/own-family.md
  - Gallery:
      - gallery/families.md
      - gallery/examples.md
  - Reference:
      - reference/data.md
      - reference/formulas.md
      - reference/methods.md
      - reference/priors.md
      - reference/diagnostics.md
      - reference/goodness-of-fit.md
      - reference/plans.md
      - reference/studies.md
      - reference/model-files.md
      - reference/command-line.md
      - reference/notebooks-and-pipelines.md
      - reference/api.md
  - The project:
      - project/validation.md
      - project/performance.md
      - project/published-studies.md
      - project/upgrading.md
      - project/architecture.md
