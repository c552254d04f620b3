site_name: bayescensor
theme: readthedocs
plugins:
  - search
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
  - data.md
  - verdict.md
  - families.md
  - modes-and-populations.md
  - methods.md
  - priors.md
  - questions.md
  - goodness-of-fit.md
  - diagnostics.md
  - covariates.md
  - batches-and-steps.md
  - own-family.md
  - planning.md
  - studies.md
  - model-files.md
  - notebooks-and-pipelines.md
  - published-studies.md
  - validation.md
  - performance.md
  - upgrading.md
  - architecture.md
  - api.md
